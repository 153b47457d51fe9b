package plan_test

import (
	"math"
	"slices"
	"testing"

	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/protocol/plan"
	"github.com/crossrot/crossrot/pkg/reconcile"
)

func TestOnlyALongBatchHasLongFrames(t *testing.T) {
	const long, arrived = params.LongBatchSamples, 10_000_000
	for name, c := range map[string]struct {
		parameters params.Parameters
		shape      plan.Shape
		supply     int64
		dB         float64
		lift       int
	}{
		"a short batch":       {supply: arrived, dB: -5, lift: 1024},
		"announced as long":   {shape: plan.Shape{Announced: long}, supply: arrived, dB: -5, lift: 2048},
		"found to be long":    {supply: long, dB: -5, lift: 2048},
		"a low SNR":           {supply: long, dB: -15.4, lift: 1536},
		"a lower SNR":         {supply: long, dB: -17, lift: 1024},
		"the batch's end":     {shape: plan.Shape{Announced: long}, supply: 400_000, dB: -5, lift: 1024},
		"a scout":             {shape: plan.Shape{Scouts: true}, supply: long, dB: -5, lift: 128},
		"layers":              {shape: plan.Shape{Longest: 1 << 20}, supply: long, dB: -5, lift: 1024},
		"a lifting was given": {parameters: params.Parameters{Lift: 1024}, supply: long, dB: -5, lift: 1024},
		"a rate was given":    {parameters: params.Parameters{Rate: 0.1}, supply: long, dB: -5, lift: 1024},
	} {
		p := plan.New(newSetup(t, c.parameters), plan.Estimate{SNR: awgn.FromDB(c.dB)}, c.shape)
		frame, err := p.Open(plan.Supply{Samples: c.supply})
		if err != nil {
			t.Fatal(err)
		}
		if frame.Code.Lift() != c.lift {
			t.Errorf("%s: the lifting is %d, not %d", name, frame.Code.Lift(), c.lift)
		}
	}
}

func TestLongFramesKeepTheirBoundsWhenTheSNRFalls(t *testing.T) {
	s := newSetup(t, params.Parameters{})
	p := plan.New(s, plan.Estimate{SNR: awgn.FromDB(-14)}, plan.Shape{})
	var lifts []int
	for range 60 {
		frame, err := p.Open(plan.Endless)
		if err != nil {
			t.Fatal(err)
		}
		samples := 0
		for last := false; !last; {
			step := p.Grow(frame, plan.Endless)
			samples, last = samples+step.Samples, step.Last
		}
		if lifts = append(lifts, frame.Code.Lift()); samples > params.Samples(s.Code, s.Rows) {
			t.Fatalf("a frame at lifting %d grew to %d samples", frame.Code.Lift(), samples)
		}
		p.Close(frame, reconcile.Result{Verified: true, Samples: samples, SNRdB: -18})
	}
	if lifts[0] != 2048 || slices.Max(lifts[1:]) != 1024 {
		t.Errorf("the liftings are %v", lifts)
	}
}

func TestALongBatchIsFilledAndFollowed(t *testing.T) {
	const total = 100_000_000
	s := newSetup(t, params.Parameters{})
	for _, dB := range []float64{-15.4, -5} {
		for _, driftDB := range []float64{-1, 0, 1} {
			snrAt := func(at int64) float64 { return awgn.FromDB(dB + driftDB*float64(at)/total) }
			o := runModel(t, s, plan.Estimate{SNR: snrAt(0), Error: 0.1}, total, 1, snrAt) // the model gives a frame the SNR of the newest sample
			if efficiency := awgn.NetEfficiency(o.netBits, total, snrAt(total/2)); math.Abs(efficiency-modelEfficiency) > 0.012 || o.failed > 0 {
				t.Errorf("%v dB, drifting by %v: efficiency %.4f, %d frames failed", dB, driftDB, efficiency, o.failed)
			}
		}
	}
}
