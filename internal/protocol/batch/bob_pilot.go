package batch

import (
	"math"
	"math/rand/v2"

	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/condition"
	"github.com/crossrot/crossrot/internal/protocol/intake"
	"github.com/crossrot/crossrot/internal/protocol/layer"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/pilot"
	"github.com/crossrot/crossrot/internal/protocol/plan"
	"github.com/crossrot/crossrot/internal/protocol/track"
)

// maxDropped is how many stretches at a batch's start may be dead before it counts as unrelated.
const maxDropped = 7

func (b *Bob) startPilot() error {
	// With a record, earlier pilots are charged instead. This batch's own dropped stretches owe nothing.
	if b.config.PilotDebt != nil && !b.shares(pilotRecord) && b.dropped == 0 {
		b.earlierDebt = b.config.PilotDebt()
	}
	b.survey = pilot.NewSurvey(b.first, pilot.Options{
		Setup: b.config.Setup, Tracked: b.shares(tracking), Debt: b.earlierDebt, Random: rand.NewChaCha8(b.config.PilotSeed),
	})
	return b.askPilot()
}

// askPilot asks for the pilot's next round, or ends it.
func (b *Bob) askPilot() error {
	if pairs := b.survey.Ask(); len(pairs) > 0 {
		request := &pb.PilotRequest{StretchSamples: int32(len(b.first.Samples)), Pairs: pairs, DroppedStretches: b.dropped}
		b.pilotRounds, b.pilotsDebt = b.pilotRounds+1, max(b.pilotsDebt, b.survey.Debt())
		// A pilot on spent samples would disclose Alice's, and with them some of the earlier key.
		b.commit(Records{Unspent: &b.first.Marks, PilotDebt: b.pilotsDebt}, pb.FromBob(request), func() error {
			b.expected++ // only now, so that the rounds' records are stored in their order
			return nil
		})
		return nil
	}
	found, err := b.survey.Result(b.givenDB)
	switch {
	case err == nil:
		b.endPilotWith(found)
	case b.shares(tracking) && b.survey.SeesTooLittle() && !b.first.Last && b.dropped < maxDropped:
		// A lag can put the partners of a few of the disclosed samples in the next stretch.
		b.partnered += b.survey.Samples() * 2 * track.MaxSlip / intake.StretchSamples
		b.dropFirst()
		b.survey, err = nil, nil
	}
	return err
}

func (b *Bob) takePilotSamples(x []float32) {
	b.ask(&Compute{Work: func() error { return b.survey.Answer(x) }, then: b.askPilot})
}

func (b *Bob) endPilotWith(found pilot.Result) {
	result := &pb.PilotResult{SnrDb: awgn.ToDB(found.Measured)}
	if found.Misalignment != "" {
		result.Notes = misalignmentNotes(found.Misalignment)
	}
	b.estimate, b.ledger.highestSNR = found.Estimate, found.HighestSNR
	end := then(func() error {
		b.endPilot(b.survey.Pairs, result)
		return nil
	})
	if !b.shares(tracking) {
		b.ledger.piloted, b.ledger.pilotBits = b.first, pilot.ChargedBits(found.HighestSNR)
		b.planner = plan.New(b.config.Setup, found.Estimate, plan.Shape{Announced: b.config.Header.GetSamples()})
		b.commit(Records{PilotSamples: b.survey.Samples()}, pb.FromBob(result), end)
		return
	}
	b.partnered, b.ledger.once = b.partnered+b.survey.Samples(), true
	// Whether there will be layers shows only in the soundings, whose samples must be like theirs.
	b.levels.Store(b.block == nil && b.mayLayer && layer.Count(max(found.HighestSNR, b.survey.PeakSNR()), int64(len(b.first.Samples))) > 1)
	b.ask(&Compute{Work: func() error {
		if b.block == nil {
			b.level(b.first.Samples, &b.first.Charge)
			return nil
		}
		// The proof has no place for samples of which Alice has disclosed hers.
		noise := rand.New(b.secret)
		b.survey.Replace(func() float32 { return float32(noise.NormFloat64()) })
		return nil
	}, then: func() error {
		b.commit(Records{}, pb.FromBob(result), end)
		return nil
	}})
}

// level readies conditioned samples for layers.
func (b *Bob) level(y []float32, charge *condition.Charge) {
	// The figure crosses the link, so it is coarse, and charged.
	const figureBits = 8
	coarse := func(bits float64) float64 { return math.Exp2(math.Ceil(4*math.Log2(bits)) / 4) }
	switch {
	case b.block != nil:
		// The one scale is a standard error or two from the truth, which no test of one stretch shows.
		const scaleBits = 8
		b.wander = scaleBits
		if bits := layer.Wander(y); bits > 0 {
			b.wander += coarse(bits) + figureBits
		}
	case b.levels.Load():
		layer.Level(y, b.secret)
		if bits := layer.Wander(y); bits > 0 {
			charge.Shared, charge.Whole = charge.Shared+coarse(bits), charge.Whole+figureBits
		}
	}
}
