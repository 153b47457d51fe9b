package pilot

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/crossrot/crossrot/internal/lab/source"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/intake"
	"github.com/crossrot/crossrot/internal/protocol/params"
)

type trial struct {
	samples int
	dB      float64
	givenDB *float64
	// symbol and lag are what the channel does to Alice's samples.
	symbol  func(complex128) complex128
	lag     int
	setup   params.Parameters
	tracked bool
}

func (c trial) run(t *testing.T, seed uint64) (Result, *Survey, error) {
	s, err := params.New(c.setup)
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(seed, 0))
	x, y := make([]float32, c.samples), make([]float32, c.samples)
	source.Draw(x, y, 0, source.Stream(seed, "pilot", 0))
	gain := math.Sqrt(awgn.FromDB(c.dB))
	for i := 0; i < len(x); i += 2 {
		symbol := complex(float64(x[i]), float64(x[i+1]))
		if c.symbol != nil {
			symbol = c.symbol(symbol)
		}
		y[(i+c.lag+len(y))%len(y)] += float32(gain * real(symbol))
		y[(i+1+c.lag+len(y))%len(y)] += float32(gain * imag(symbol))
	}
	survey, alice := NewSurvey(&intake.Stretch{Samples: y, Last: c.samples < 1<<20}, Options{Setup: s, Tracked: c.tracked, Random: random}), NewPairs(x)
	for pairs := survey.Ask(); len(pairs) > 0; pairs = survey.Ask() {
		disclosed, err := alice.Take(pairs)
		if err == nil {
			err = survey.Answer(disclosed)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	result, err := survey.Result(c.givenDB)
	return result, survey, err
}

// These seeds' pilots end one to three pairs past a whole part.
func TestAWeakSteadyChannelHasNoPeak(t *testing.T) {
	for _, seed := range []uint64{94, 458, 985, 1390} {
		_, survey, err := trial{samples: 1 << 17, dB: -15.4, tracked: true}.run(t, seed)
		if dB := awgn.ToDB(survey.PeakSNR()); err != nil || dB > -2 {
			t.Errorf("a pilot of %d samples has a peak of %.1f dB; %v", survey.Samples(), dB, err)
		}
	}
}

func TestEstimateIsWithinItsErrorOnASmallPilot(t *testing.T) {
	for _, dB := range []float64{-18.5, -15.4, -4.9, 5, 30} {
		for seed := range uint64(4) {
			v, survey, err := trial{samples: 1 << 20, dB: dB}.run(t, seed)
			if err != nil {
				t.Fatalf("%v dB: %v", dB, err)
			}
			miss := math.Abs(math.Log(v.Estimate.SNR / awgn.FromDB(dB)))
			if miss > 4*v.Estimate.Error || v.Estimate.Error > 0.2 || v.Estimate.Inverted || v.Misalignment != "" {
				t.Errorf("%v dB: %+v", dB, v)
			}
			if dB > -18 && survey.Samples() > 16_000 {
				t.Errorf("%v dB: a pilot of %d samples", dB, survey.Samples())
			}
		}
	}
}

func times(factor complex128) func(complex128) complex128 {
	return func(z complex128) complex128 { return z * factor }
}

func TestNegativeGain(t *testing.T) {
	v, _, err := trial{samples: 100_000, dB: -5, symbol: times(-1)}.run(t, 1)
	if err != nil || !v.Estimate.Inverted || v.Misalignment != "" {
		t.Errorf("%+v, %v", v, err)
	}
}

func TestGivenSNRCountsOnlyIfThePilotAgrees(t *testing.T) {
	for givenDB, trusted := range map[float64]bool{-5: true, -9: false, 0: false, -19: false} {
		v, _, err := trial{samples: 100_000, dB: -5, givenDB: &givenDB}.run(t, 1)
		if err != nil || (v.Estimate.SNR != v.Measured) != trusted {
			t.Errorf("given %v dB: %+v, %v", givenDB, v, err)
		}
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	swap := func(z complex128) complex128 { return complex(imag(z), real(z)) }
	for want, c := range map[string]trial{
		"no correlation":                           {dB: -100},
		"lag behind Alice's by 1 sample;":          {dB: -15, lag: 1},
		"lag behind Alice's by 6 samples;":         {dB: -15, lag: 6},
		"run ahead of Alice's by 31 samples;":      {dB: -5, lag: -31},
		"quadratures are swapped":                  {dB: -15, symbol: swap},
		"are conjugated":                           {dB: -15, symbol: cmplx.Conj},
		"2 samples, and one side's symbols are co": {dB: -5, symbol: cmplx.Conj, lag: 2},
		`phase rotation of about (8[5-9]|9[0-5])°`: {dB: 5, symbol: times(1i)},
		"below the -18.5 dB":                       {dB: -20},
		"that a code of rate 0.2 needs":            {dB: -7, setup: params.Parameters{Rate: 0.2}},
	} {
		c.samples = 1 << 20
		if _, _, err := c.run(t, 1); err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestAModeratePhaseIsAWarning(t *testing.T) {
	v, _, err := trial{samples: 1 << 20, dB: -5, symbol: times(cmplx.Rect(1, math.Pi/4))}.run(t, 1)
	if err != nil || !strings.Contains(v.Misalignment, "phase rotation") {
		t.Errorf("%+v, %v", v, err)
	}
}

func TestAShortBatchIsToldALengthThatWorks(t *testing.T) {
	for _, short := range []trial{{samples: 2500, dB: -5}, {samples: 8000, dB: -10}, {samples: 25_000, dB: -15}} {
		for seed := range uint64(5) {
			_, _, err := short.run(t, seed)
			if err == nil {
				t.Fatalf("%+v was taken", short)
			}
			needed := regexp.MustCompile(`(\d+) are recommended`).FindStringSubmatch(err.Error())
			if needed == nil {
				t.Fatal(err)
			}
			longer := short
			longer.samples, _ = strconv.Atoi(needed[1])
			if _, _, err := longer.run(t, seed+100); err != nil {
				t.Errorf("%+v: %v", longer, err)
			}
		}
	}
}

func TestSampleIsTakenOnceAndDiscarded(t *testing.T) {
	stretch := make([]float32, 17)
	for i := range stretch {
		stretch[i] = float32(i)
	}
	s := NewPairs(stretch)
	if got, err := s.Take([]uint32{7}); err != nil || !slices.Equal(got, []float32{14, 15}) {
		t.Fatal(got, err)
	}
	for _, bad := range [][]uint32{nil, {7}, {8}, {math.MaxUint32}, {1, 2}} {
		if _, err := s.Take(bad); err == nil {
			t.Errorf("pairs %v were given", bad)
		}
	}
	if _, err := s.Take([]uint32{0}); err != nil {
		t.Fatal(err)
	}
	if got, want := s.Discard(), []float32{2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 16}; !slices.Equal(got, want) {
		t.Errorf("%v remain", got)
	}
}
