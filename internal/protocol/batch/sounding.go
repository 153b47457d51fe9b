package batch

import (
	"math"
	"slices"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/intake"
	"github.com/crossrot/crossrot/internal/protocol/layer"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/pilot"
	"github.com/crossrot/crossrot/internal/protocol/plan"
	"github.com/crossrot/crossrot/internal/protocol/track"
	"github.com/crossrot/crossrot/pkg/reconcile"
)

// In the phase Sounding, Bob opens the first of the dealt samples. They lie all over the start of the
// batch, so Alice finds its lag, phase and gain from them before any frame depends on those.

const (
	maxSoundings = 4
	// maxOpening keeps a message within gRPC's usual limit.
	maxOpening = 1 << 19
	// soundingBits bounds what a Sounding says, and reviewBits a Review.
	soundingBits, reviewBits = 13, 16

	lowestLevelDB, levelDB, levels = -30, 0.02, 1 << 12
)

// soundings is how far they have come, at either side.
type soundings struct {
	rounds int
	opened int64
	busy   bool
	// wanted is how many samples Bob wants open by the end of this round.
	wanted int64
}

func (b *Bob) advanceSounding() error {
	s := &b.soundings
	if settled, _ := b.intake.Want(1); s.busy || !settled {
		return nil
	}
	if s.wanted == 0 {
		s.wanted = b.soundingSize(b.estimate.SNR, true)
	}
	y, err := b.intake.Take(s.opened, int(s.wanted-s.opened))
	if y == nil {
		return err
	}
	s.busy, s.rounds = true, s.rounds+1
	b.openSamples(y, s.opened, func() error {
		b.expected++
		return nil
	})
	s.opened = s.wanted
	return nil
}

// openSamples sends samples in clear. Their charges pass to the frames.
func (b *Bob) openSamples(y *intake.Loan, start int64, next then) {
	opening := &pb.Opening{Start: start, Samples: make([]float32, y.Length)}
	b.ledger.arrears += y.SharedBits()
	b.useUp(y, b.gather(opening.Samples, y, b.secret))
	b.commit(Records{}, pb.FromBob(opening), next)
}

// soundingSize is how many samples should be open in all, in whole chunks.
func (b *Bob) soundingSize(snr float64, steady bool) int64 {
	const (
		// A channel that changes is sounded for unsteadyNats, on at most a share of the batch.
		unsteadyNats, unsteadyShare = 700, 60
		fewestChunks                = 4
		// The last layers are only as equal as the SNR is known, and this makes that 3 %.
		layeredSamples = 2000
	)
	samples, ended := b.intake.Length()
	if !ended {
		samples += intake.Reach
	}
	size := int64(pilot.Enough(b.config.Setup, snr, samples))
	switch {
	case !steady:
		size = max(size, min(int64(2*unsteadyNats*(1+snr)/snr), samples/unsteadyShare))
	case b.levels.Load() || b.block != nil:
		size = max(size, min(layeredSamples, samples/1000))
	case ended && samples <= intake.MaxStretchSamples:
		size -= int64(b.survey.Samples()) // which measured the same samples
	}
	chunk := int64(b.intake.Order().Chunk)
	return max(min(size, samples/8, b.soundings.opened+maxOpening)/chunk, min(fewestChunks, max(1, samples/8/chunk))) * chunk
}

func (b *Bob) takeSounding(sounding *pb.Sounding) error {
	s := &b.soundings
	if sounding == nil || sounding.GetSnrLevel() < 0 || sounding.GetSnrLevel() >= levels {
		return fault.Violation("Alice's sounding is not sound")
	}
	// The pilot has shown a channel, so far less than its SNR means that too little is open yet.
	const leastShare = 16
	snr := max(awgn.FromDB(lowestLevelDB+levelDB*float64(sounding.GetSnrLevel())), b.estimate.SNR/leastShare)
	sounded := plan.Estimate{SNR: snr, Error: plan.RelativeError(snr, int(s.opened))}
	highest := max(b.ledger.highestSNR, pilot.HighestSNR(snr, int(s.opened)))
	steady := sounding.GetSteady() && sounded.Agrees(b.estimate, 3)
	if steady {
		sounded, highest = b.estimate.Join(sounded), pilot.HighestSNR(snr, int(s.opened))
	}
	if wanted := b.soundingSize(sounded.SNR, steady); s.rounds < maxSoundings && wanted > s.opened*5/4 {
		s.busy, s.wanted = false, wanted
		return nil
	}
	if !steady {
		// Alice's weights will improve with the first frames.
		const leastError = 0.06
		sounded.Error = max(sounded.Error, leastError)
	}
	// The pilot's samples stay in the batch, since under a lag their partners could be anywhere.
	b.ledger.highestSNR, b.pilotSNR = highest, highest
	b.ledger.pilotOwed = pilot.KeptBits(highest, b.partnered, b.pilotRounds) + s.rounds*soundingBits + reviewBits
	return b.sendPlan(sounded)
}

func (b *Bob) sendPlan(estimate plan.Estimate) error {
	planned := &pb.Plan{Layers: 1, SnrDb: awgn.ToDB(estimate.SNR), Repeats: int32(plan.Repeats(b.config.Setup, estimate))}
	if samples, _ := b.intake.Length(); b.levels.Load() {
		planned.Layers = int32(layer.Count(estimate.SNR, samples))
		b.levels.Store(planned.GetLayers() > 1)
	}
	if b.block != nil {
		if err := b.chooseShape(planned, estimate.SNR); err != nil {
			return err
		}
	} else if b.shares(freeDim) && planned.GetLayers() == 1 {
		planned.Dim = int32(plan.Dim(b.config.Setup, estimate.SNR))
	}
	b.commit(Records{PilotSamples: int(b.soundings.opened)}, pb.FromBob(planned), func() error {
		if err := b.follow(planned); err != nil {
			return err
		}
		shape := plan.Shape{Origin: b.soundings.opened, Repeats: b.repeats, Announced: b.config.Header.GetSamples(), Scouts: planned.GetLayers() == 1}
		if b.block != nil {
			shape.LiftStep = int(planned.GetDim()) // its blocks must lie on one grid, so no run may end in a shorter one
		}
		if planned.GetLayers() > 1 {
			shape.Longest = b.intake.Order().LayerGap()
			// An error in the SNR shows in the last layers only, and in the first ones this little.
			const layerError = 0.02
			estimate = plan.Estimate{SNR: b.split.SNR, Error: max(layerError, estimate.Error/float64(planned.GetLayers()))}
		}
		b.planner = plan.New(b.config.Setup, estimate, shape)
		return nil
	})
	return nil
}

// follow starts the frames.
func (c *core) follow(planned *pb.Plan) (err error) {
	if c.config.Setup, err = c.config.Setup.WithDim(int(planned.GetDim())); err != nil {
		return err
	}
	c.account.summary.Dim = int32(c.config.Setup.Rotation.Config().Dim)
	order := c.intake.Order()
	order.Layers, order.Origin = int(planned.GetLayers()), c.soundings.opened
	c.intake.SetOrder(order)
	c.split, c.repeats = layer.New(awgn.FromDB(planned.GetSnrDb()), order.Layers), int(planned.GetRepeats())
	c.account.addPilot(c.soundings.opened, &pb.PilotResult{SnrDb: planned.GetSnrDb()})
	c.phase, c.account.summary.Layers = Frames, planned.GetLayers()
	return nil
}

func (a *Alice) takeSounding(opening *pb.Opening) (taken bool, err error) {
	s := &a.soundings
	if opening.GetStart() != s.opened || s.rounds == maxSoundings || !soundOpening(opening) {
		return false, fault.Violation("an opening is out of place, or its samples are not sound")
	}
	x, err := a.intake.Take(s.opened, len(opening.GetSamples()))
	if x == nil {
		return false, a.explain(err)
	}
	s.busy, s.rounds, s.opened = true, s.rounds+1, s.opened+int64(x.Length)
	window, sounding := a.intake.Window(), &pb.Sounding{}
	var model *track.Model
	a.ask(&Compute{Work: func() error {
		for piece := range x.Pieces() {
			a.tracker.Observe(piece.Place, opening.GetSamples()[piece.Offset:][:piece.Length], window)
		}
		model = a.tracker.Fit(window)
		level := math.Round((awgn.ToDB(a.tracker.MeanSNR()) - lowestLevelDB) / levelDB)
		sounding.SnrLevel, sounding.Steady = int32(min(max(level, 0), levels-1)), a.tracker.Steady()
		return nil
	}, then: func() error {
		a.model = model
		a.intake.Return(x)
		a.commit(Records{}, a.withFindings(pb.FromAlice(sounding)), func() error {
			s.busy = false
			return nil
		})
		return nil
	}})
	return true, nil
}

func soundOpening(opening *pb.Opening) bool {
	const largest = 1e6
	samples := opening.GetSamples()
	return len(samples) > 0 && len(samples) <= maxOpening && !slices.ContainsFunc(samples, func(v float32) bool { return !(v >= -largest && v <= largest) })
}

// allowsDim takes 0 for the setup's.
func (a *Alice) allowsDim(dim int) bool {
	if a.block != nil {
		return suitsKeyBlock(dim)
	}
	return dim == 0 || a.shares(freeDim) && slices.Contains(a.config.Setup.LowerDims(), dim)
}

func (a *Alice) takePlan(planned *pb.Plan) error {
	layers, repeats := planned.GetLayers(), planned.GetRepeats()
	length, ended := a.intake.Length()
	if a.soundings.rounds == 0 || !plausibleDB(planned.GetSnrDb()) || layers < 1 || layers > layer.Max || repeats < 1 || repeats > reconcile.MaxRepeats ||
		layers > 1 && (!a.mayLayer && a.block == nil || repeats > 1 || ended && length-a.soundings.opened < int64(a.intake.Order().Chunk)) ||
		repeats > 1 && !a.config.Setup.Grows || !a.allowsDim(int(planned.GetDim())) {
		return fault.Violation("Bob's plan is not sound")
	}
	if err := a.follow(planned); err != nil {
		return err
	}
	a.dim = int(planned.GetDim())
	a.setLimits()
	a.tracker.UnitVariance = layers > 1
	a.commit(Records{PilotSamples: int(a.soundings.opened)}, nil, nil)
	return nil
}
