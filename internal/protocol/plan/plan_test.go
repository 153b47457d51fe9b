package plan_test

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/protocol/plan"
	_ "github.com/crossrot/crossrot/internal/testutil/seeded"
	"github.com/crossrot/crossrot/pkg/reconcile"
)

// A frame of the model decodes once its rate is below this share of capacity.
const modelEfficiency = 0.96

type modelFrame struct {
	planned                   *plan.Frame
	samples, disclosed, steps int
	last                      bool
}

type outcome struct {
	spent, netBits int64
	frames, failed int
}

// runModel drives a planner as Bob does, with so many frames open, and checks each allotment.
func runModel(t rapid.TB, s *params.Setup, estimate plan.Estimate, total int64, window int, snrAt func(int64) float64) outcome {
	p, supply := plan.New(s, estimate, plan.Shape{}), plan.Supply{Samples: total, Ended: true}
	var o outcome
	grow := func(f *modelFrame) {
		a := p.Grow(f.planned, supply)
		o.spent += int64(a.Samples)
		f.samples, f.disclosed, f.last, f.steps = f.samples+a.Samples, f.disclosed+a.Disclose, a.Last, f.steps+1
		code := f.planned.Code
		if a.Start+int64(a.Samples) != o.spent || o.spent > total || a.Samples < 0 || a.Disclose < 0 || a.Samples+a.Disclose == 0 && !a.Last ||
			f.samples < code.CoreSamples() || f.samples > params.Samples(code, code.ExtensionRows()) || a.Samples%code.Lift() != 0 ||
			f.disclosed > code.KeyBits() || f.steps > reconcile.MaxSteps || (a.Correlation < 0) != estimate.Inverted {
			t.Fatalf("allotment %+v takes a frame to %+v and the batch to %d of %d", a, *f, o.spent, total)
		}
	}
	var open []*modelFrame
	for {
		for len(open) < window {
			planned, err := p.Open(supply)
			if err != nil {
				t.Fatal(err)
			}
			if planned == nil {
				break
			}
			open = append(open, &modelFrame{planned: planned})
			grow(open[len(open)-1])
		}
		if len(open) == 0 {
			return o
		}
		f, snr := open[0], snrAt(o.spent)
		open = open[1:]
		net := params.InformationBits(f.planned.Code) - f.disclosed
		verified := float64(net) <= modelEfficiency*awgn.Capacity(snr)*float64(f.samples)
		switch {
		case verified:
			o.netBits += int64(net)
		case f.last:
			o.failed++
		default:
			grow(f)
			open = append(open, f)
			continue
		}
		o.frames++
		p.Close(f.planned, reconcile.Result{Verified: verified, Samples: f.samples, SNRdB: awgn.ToDB(snr)})
	}
}

func newSetup(t *testing.T, p params.Parameters) *params.Setup {
	s, err := params.New(p)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func steady(snr float64) func(int64) float64 { return func(int64) float64 { return snr } }

func TestEverySampleIsHandedOutOnceAndEveryFrameEnds(t *testing.T) {
	setups := []*params.Setup{
		newSetup(t, params.Parameters{}), newSetup(t, params.Parameters{Preset: "fast"}), newSetup(t, params.Parameters{Preset: "efficient"}),
		newSetup(t, params.Parameters{Code: "met"}), newSetup(t, params.Parameters{Rate: 0.1, Lift: 256}),
	}
	rapid.Check(t, func(t *rapid.T) {
		s := rapid.SampledFrom(setups).Draw(t, "setup")
		dB := rapid.Float64Range(-19, 40).Draw(t, "dB")
		estimate := plan.Estimate{
			SNR: awgn.FromDB(dB), Error: rapid.Float64Range(0, 0.4).Draw(t, "error"), Inverted: rapid.Bool().Draw(t, "inverted"),
		}
		truth := awgn.FromDB(dB + rapid.Float64Range(-12, 6).Draw(t, "miss"))
		total := int64(rapid.Float64Range(0, 6).Draw(t, "frames") * float64(plan.FrameSamples(s, estimate.SNR)))
		o := runModel(t, s, estimate, total, rapid.IntRange(1, 5).Draw(t, "window"), steady(truth))
		// Whatever its SNR, a batch that holds the code's shortest frame gets one try.
		if shortest := plan.FewestSamples(s, awgn.FromDB(40)); (total >= shortest) != (o.frames > 0) {
			t.Fatalf("%d samples gave %d frames; the shortest has %d", total, o.frames, shortest)
		}
	})
}

func TestFramesFillTheBatch(t *testing.T) {
	s, snr := newSetup(t, params.Parameters{}), awgn.FromDB(-10)
	for total := int64(200_000); total < 2e7; total = total * 3 / 2 {
		o := runModel(t, s, plan.Estimate{SNR: snr, Error: 0.1}, total, 4, steady(snr))
		if efficiency := awgn.NetEfficiency(o.netBits, total, snr); efficiency < modelEfficiency-0.025 || o.failed > 0 {
			t.Errorf("%d samples: efficiency %.4f over all of them, %d frames failed", total, efficiency, o.failed)
		}
	}
}

func TestPlannerFollowsADrift(t *testing.T) {
	const total = 20_000_000
	s := newSetup(t, params.Parameters{})
	for _, driftDB := range []float64{-1, 1} {
		snrAt := func(at int64) float64 { return awgn.FromDB(-5 + driftDB*float64(at)/total) }
		o := runModel(t, s, plan.Estimate{SNR: snrAt(0), Error: 0.1}, total, 4, snrAt)
		if efficiency := awgn.NetEfficiency(o.netBits, total, snrAt(total/2)); math.Abs(efficiency-modelEfficiency) > 0.012 || o.failed > 0 {
			t.Errorf("drift of %v dB: efficiency %.4f, %d frames failed", driftDB, efficiency, o.failed)
		}
	}
}
