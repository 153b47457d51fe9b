package pilot

import (
	"fmt"
	"strings"
	"testing"

	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/params"
)

func TestAnSNRHasOneRecommendation(t *testing.T) {
	s, err := params.New(params.Parameters{})
	if err != nil {
		t.Fatal(err)
	}
	figure := fmt.Sprint(neededSamples(s, awgn.FromDB(-15)))
	for _, err := range []error{CheckShortest(s, 100, nil), CheckShortest(s, 100, new(-15.0)), TooShort(s, 50_000, awgn.FromDB(-17))} {
		if text := fmt.Sprint(err); !strings.Contains(text, figure) || !strings.Contains(text, "recommended") {
			t.Errorf("%q does not recommend %s", text, figure)
		}
	}
}

func TestNoLengthIsRecommendedForAnSNRThatTheCodeCannotReach(t *testing.T) {
	s, err := params.New(params.Parameters{})
	if err != nil {
		t.Fatal(err)
	}
	for _, dB := range []float64{-27.6, -30, -60} {
		if text := TooShort(s, 50_000, awgn.FromDB(dB)).Error(); !strings.Contains(text, "recommended at -27 dB") {
			t.Errorf("at %v dB: %s", dB, text)
		}
	}
}
