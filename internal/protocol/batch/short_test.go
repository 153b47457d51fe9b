package batch_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/protocol/pilot"
)

// At this length the pilot's luck decides, and the soundings often contradict it.
func TestAShortBatchGetsAFrameOrOneRecommendationWithNothingSpent(t *testing.T) {
	const seeds = 60
	var tried, refused, usual int
	for seed := range uint64(seeds) {
		p, spent := newPair(50_000, -15, seed), false
		p.parameters = params.Parameters{}
		p.persist = func(_ int, records batch.Records) error {
			spent = spent || records.Spend != nil
			return nil
		}
		switch err := p.run(t.Context()); {
		case err == nil && p.machines[driver.Bob].Summary().GetFrames() == 1:
			tried++
		case errors.Is(err, fault.TooShort) && !spent:
			if refused++; strings.Contains(err.Error(), "165800 are recommended at -15 dB") {
				usual++
			}
		default:
			t.Errorf("seed %d: %v; samples are spent: %v", seed, err, spent)
		}
	}
	if t.Logf("%d were tried, and %d refused, %d of them with the usual figure", tried, refused, usual); tried < seeds/10 || usual < max(seeds/2, refused*9/10) {
		t.Fail()
	}
}

func givesKey(t *testing.T, samples int, snrDB float64, seed uint64) bool {
	p := newPair(samples, snrDB, seed)
	return p.run(t.Context()) == nil && p.machines[driver.Bob].Summary().GetKeyBits() > 0
}

// Slightly shorter batches fail their frame, but refusing those would also refuse these, which nearly always give key.
func TestBatchesNearTheShortestFrameStillGiveKey(t *testing.T) {
	for snrDB, samples := range map[float64]int{4: 5640, 3: 5760, -1: 6500, -2: 7100} {
		var keys int
		for seed := range uint64(20) {
			if givesKey(t, samples, snrDB, seed) {
				keys++
			}
		}
		if keys < 15 {
			t.Errorf("%d samples at %v dB gave key %d times in 20", samples, snrDB, keys)
		}
	}
}

func TestTheRecommendedLengthGivesKey(t *testing.T) {
	setup, err := params.New(params.Parameters{})
	if err != nil {
		t.Fatal(err)
	}
	for _, snrDB := range []float64{-10, -5, -2, 0, 5} {
		_, advice, _ := strings.Cut(pilot.TooShort(setup, 100, awgn.FromDB(snrDB)).Error(), ": ")
		var samples int
		if _, err := fmt.Sscan(advice, &samples); err != nil {
			t.Fatalf("%q: %v", advice, err)
		}
		for seed := range uint64(5) {
			if !givesKey(t, samples, snrDB, seed) {
				t.Errorf("%d samples at %v dB, seed %d: no key", samples, snrDB, seed)
			}
		}
	}
}

// A sounding takes whole blocks, so in a high dimension it can leave less than the pilot did.
func TestNoBatchEndsWellWithoutAFrame(t *testing.T) {
	var late int
	for samples := 5000; samples < 7000; samples += 100 {
		p := newPair(samples, 3, 1)
		p.parameters.Dim = 1024
		switch err := p.run(t.Context()); {
		case err == nil && p.machines[driver.Bob].Summary().GetFrames() > 0:
		case !errors.Is(err, fault.TooShort):
			t.Errorf("%d samples: %v", samples, err)
		case strings.Contains(err.Error(), "fresh samples"):
			if late++; !strings.Contains(err.Error(), "6500 are recommended") || samples >= 6500 {
				t.Error(err)
			}
		}
	}
	if late == 0 {
		t.Error("no batch was refused after its soundings")
	}
}
