package efficiency

import (
	"flag"
	"math"
	"slices"
	"testing"

	"github.com/crossrot/crossrot/internal/protocol/params"
)

var full = flag.Bool("full", false, "also run the slower cases, which take a few minutes")

// Each figure below is within 0.0015 of the measured mean, whose standard error is about 0.001 or less.
// So chance must exceed four standard errors to fail a case.
const (
	tolerance = 0.006
	// maxStandardError notices a case that has too few frames. It leaves room for the estimate's own scatter.
	maxStandardError = 0.002
)

// A claim is a documented net efficiency: the mean of some batches, over all samples submitted.
type claim struct {
	name string
	batch
	batches int
	figure  float64
	slow    bool
}

func preset(name string) params.Parameters { return params.Parameters{Preset: name} }

var claims = []claim{
	{"balanced at -15.4 dB", batch{samples: 1e8, dB: -15.4}, 1, 0.968, false},
	{"balanced at -4.9 dB", batch{samples: 4e7, dB: -4.9}, 1, 0.957, false},
	{"efficient at -15.4 dB", batch{setup: preset("efficient"), samples: 3e8, dB: -15.4}, 1, 0.980, true},
	{"efficient at -4.9 dB", batch{setup: preset("efficient"), samples: 1e8, dB: -4.9}, 1, 0.972, true},
	{"fast at -15.4 dB", batch{setup: preset("fast"), samples: 3e8, dB: -15.4}, 1, 0.936, true},
	{"fast at -4.9 dB", batch{setup: preset("fast"), samples: 1e8, dB: -4.9}, 1, 0.934, true},

	{"short at -15.4 dB", batch{samples: 2e7, dB: -15.4}, 8, 0.965, true},
	{"short at -10 dB", batch{samples: 1e6, dB: -10}, 100, 0.950, true},
	{"falling around -15.4 dB", batch{samples: 2e7, dB: -15.4, driftDB: -1}, 8, 0.957, true},
	{"rising around -15.4 dB", batch{samples: 2e7, dB: -15.4, driftDB: 1}, 8, 0.948, true},
	{"falling around -4.9 dB", batch{samples: 2e7, dB: -4.9, driftDB: -1}, 2, 0.957, false},
	{"rising around -4.9 dB", batch{samples: 2e7, dB: -4.9, driftDB: 1}, 2, 0.955, true},

	{"short at -4.9 dB", batch{samples: 2e6, dB: -4.9}, 15, 0.956, true},
	{"small units at Alice", batch{samples: 2e6, dB: -4.9, aliceScale: 1e-6, bobScale: 1e6}, 15, 0.956, true},
	{"small negative units at Bob", batch{samples: 2e6, dB: -4.9, aliceScale: 1e6, bobScale: -1e-6}, 15, 0.956, true},
	{"negative units at Alice", batch{samples: 2e6, dB: -4.9, aliceScale: -1}, 15, 0.956, true},
	{"a given SNR that is too low", batch{samples: 2e6, dB: -4.9, givenDB: new(-6.9)}, 15, 0.956, true},
	{"a given SNR that is too high", batch{samples: 2e6, dB: -4.9, givenDB: new(-2.9)}, 15, 0.956, true},
}

func TestDocumentedEfficiency(t *testing.T) {
	if testing.Short() {
		t.Skip("takes many frames")
	}
	for _, c := range claims {
		t.Run(c.name, func(t *testing.T) {
			if c.slow && !*full {
				t.Skip("needs -full")
			}
			c.check(t)
		})
	}
}

func (c claim) check(t *testing.T) {
	var notes []string
	if c.givenDB != nil {
		notes = []string{"given_snr"}
	}
	var frames []frame
	var efficiency, dB float64
	for seed := range c.batches {
		c.seed = uint64(seed)
		r := c.run(t)
		if !slices.Equal(noteKinds(t, r), notes) {
			t.Errorf("batch %d has the notes %+v, want the kinds %q", seed, r.Notes, notes)
		}
		frames = append(frames, r.frames...)
		efficiency += r.AllSamplesEfficiency / float64(c.batches)
		dB += r.SNRdB / float64(c.batches)
	}
	// Under drift, the few long frames at a low SNR scatter three times as widely.
	scatter := 1.0
	if c.driftDB != 0 && c.dB < -10 {
		scatter = 3
	}
	forgiven := forgiveErrorFloor(frames)
	se := standardError(frames)
	t.Logf("net efficiency %.4f ± %.4f over %d frames, at %.2f dB; %.4f more is forgiven", efficiency, se, len(frames), dB, forgiven)
	if !(math.Abs(efficiency+forgiven-c.figure) <= scatter*tolerance) {
		t.Errorf("the documented figure is %.3f", c.figure)
	}
	if !(se <= scatter*maxStandardError) {
		t.Errorf("the standard error is above %g: this case needs more samples", scatter*maxStandardError)
	}
	// The efficiency is relative to the measured SNR, so an SNR measured too low would flatter it.
	if !(math.Abs(dB-c.dB) <= 0.03) {
		t.Errorf("the true SNR is %g dB", c.dB)
	}
}

// These batches have few frames. Each bound is at least five standard deviations below the mean.
func TestWholeRangeOfSNRGivesAKey(t *testing.T) {
	for dB, least := range map[float64]float64{-18.4: 0.77, 0: 0.88, 5: 0.76, 15: 0.31, 60: 0.115} {
		b := batch{setup: params.Parameters{Lift: 256}, samples: 2e5, dB: dB}
		if dB < -10 {
			b.samples, b.givenDB = 2e6, &dB
		}
		if got := b.run(t).NetEfficiency; got < least {
			t.Errorf("%v dB: %.4f", dB, got)
		}
	}
}
