// Package plan decides, for one batch, how large each frame is and how it grows. It hands out
// every sample at most once. It does no I/O and is not safe for concurrent use.
package plan

import (
	"math"

	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/pkg/ldpc"
	"github.com/crossrot/crossrot/pkg/reconcile"
)

// Supply is how much of the batch has arrived.
type Supply struct {
	Samples int64
	Ended   bool
}

// Endless is the supply of a simulation.
var Endless = Supply{Samples: math.MaxInt64}

// Shape is how a batch's frames lie among its positions. The zero value has them from the start on.
type Shape struct {
	Origin int64
	// Repeats is how often each row is used.
	Repeats int
	// LiftStep, if set, divides every lifting size.
	LiftStep int
	// Longest, if set, is what a frame should stay well within.
	Longest int64
	// Announced is the batch's length, if its client has given it.
	Announced int64
	// Scouts says that Alice learns the channel from finished frames, so a long batch begins with
	// short ones.
	Scouts bool
}

// Planner plans the frames of one batch. Within it, the repeats of a sample count as one sample of
// that many times the SNR.
type Planner struct {
	setup    *params.Setup
	shape    Shape
	tracker  tracker
	forecast forecast
	spent    int64 // samples handed out
	open     map[*Frame]bool
	closed   int

	// longLift is 0 without long frames. After the first of them it only falls, so that it does not flicker.
	longLift int
	hadLong  bool
}

// New returns a planner that starts from an estimate of the channel.
func New(s *params.Setup, estimate Estimate, shape Shape) *Planner {
	shape.Repeats, shape.LiftStep = max(1, shape.Repeats), max(ldpc.LiftStep, shape.LiftStep)
	estimate.SNR *= float64(shape.Repeats)
	p := &Planner{setup: s, shape: shape, tracker: tracker{Estimate: estimate}, open: map[*Frame]bool{}}
	p.updateForecast()
	return p
}

func (p *Planner) updateForecast() {
	p.forecast = newForecast(&p.tracker, p.setup.Rotation.Config().Dim*p.shape.Repeats)
	if p.shape.Longest > 0 || p.shape.Repeats > 1 {
		return
	}
	if lift := p.forecast.longLift(p.setup); lift < p.longLift || !p.hadLong {
		p.longLift = lift
	}
}

func (p *Planner) position(samples int64) int64 {
	return p.shape.Origin + samples*int64(p.shape.Repeats)
}

func (p *Planner) unspent(supply Supply) int64 {
	return (supply.Samples-p.shape.Origin)/int64(p.shape.Repeats) - p.spent
}

// Next is the first position that no frame has.
func (p *Planner) Next() int64 { return p.position(p.spent) }

// Horizon is how many samples must have arrived, unless the batch has ended, before Open or
// Grow can tell whether its end is near. No new frame is expected to go past it.
func (p *Planner) Horizon() int64 {
	if !p.setup.Grows {
		return p.position(p.spent + shortestFrame(p.setup, p.setup.Code.Lift()))
	}
	return p.position(p.spent + p.reserved() + p.roomFor(max(p.longLift, p.usualLift())))
}

// usualLift is the setup's, unless that makes frames too long.
func (p *Planner) usualLift() int {
	const framesInLongest = 4
	lift := p.setup.Code.Lift()
	for p.shape.Longest > 0 && lift > ldpc.MinLift && framesInLongest*p.forecast.samples(p.setup, lift) > p.shape.Longest {
		lift -= p.shape.LiftStep
	}
	return lift
}

// Open starts a frame, whose first step [Planner.Grow] then plans. It returns nil when no frame
// can start before an open one closes; with none open, the batch is used up.
func (p *Planner) Open(supply Supply) (*Frame, error) {
	free := p.unspent(supply) - p.reserved()
	lift, growth, mostSamples := p.fixedRateLift(free), p.setup.Growth, math.MaxInt
	if p.setup.Grows {
		lift = p.growingLift(free)
	}
	if p.hurries(supply, free) {
		// The batch's end is left to usual liftings, which share it better among the cores.
		if growth = p.setup.Long.Growth; free >= p.roomFor(p.longLift) {
			lift, p.hadLong, mostSamples = p.longLift, true, params.Samples(p.setup.Code, p.setup.Rows)
		}
	}
	if lift == 0 {
		return nil, nil
	}
	code, err := p.setup.CodeAt(lift)
	if err != nil {
		return nil, err
	}
	frame := &Frame{Code: code, opened: p.tracker, growth: growth, mostSamples: mostSamples}
	p.open[frame] = true
	return frame, nil
}

// Close ends a frame, and learns from it if it was verified.
func (p *Planner) Close(frame *Frame, result reconcile.Result) {
	delete(p.open, frame)
	if p.closed++; result.Verified {
		p.tracker.observe(awgn.FromDB(result.SNRdB)*float64(p.shape.Repeats), result.Samples/p.shape.Repeats, frame.opened)
		p.updateForecast()
	}
}

// reserved is what the open frames are expected to need yet.
func (p *Planner) reserved() int64 {
	if !p.setup.Grows {
		return 0
	}
	var samples int64
	for frame := range p.open {
		samples += max(0, p.forecast.samples(p.setup, frame.Code.Lift())-int64(frame.samples))
	}
	return samples
}

func (p *Planner) fixedRateLift(free int64) int {
	usual := p.setup.Code.Lift()
	frame := shortestFrame(p.setup, usual)
	if free >= frame {
		return usual
	}
	lift := min(int(free*int64(usual)/frame), ldpc.MaxLift) / ldpc.LiftStep * ldpc.LiftStep
	if !p.setup.Resizable() || lift < ldpc.MinLift {
		return 0
	}
	return lift
}

func (p *Planner) growingLift(free int64) int {
	usual := p.usualLift()
	switch {
	case p.scouting(free, usual) && len(p.open) > 0:
		return 0
	case p.scouting(free, usual):
		return ldpc.MinLift
	case free >= p.roomFor(usual):
		return usual
	case free < p.forecast.fewestSamples(p.setup):
		// The pilot has let the batch through, and its samples may be spent. So it gets one try.
		if p.spent == 0 && free >= shortestFrame(p.setup, ldpc.MinLift) {
			return ldpc.MinLift
		}
		return 0
	case !p.tracker.refined && len(p.open) > 0:
		return 0 // the last frame must fit, so it waits for a measured SNR
	}
	lift := p.liftThatFills(free)
	switch {
	case !p.tracker.refined && p.forecast.spread > probeSpread && lift >= 3*ldpc.MinLift:
		return p.liftThatFills(free / 3)
	case lift == ldpc.MaxLift && free > p.forecast.samples(p.setup, lift):
		return p.liftThatFills(free / 2)
	}
	return lift
}

// hurries reports whether the batch is long, and its channel steady. Usual frames follow a change better.
func (p *Planner) hurries(supply Supply, free int64) bool {
	const steadySpread = 0.01
	return p.longLift > 0 && p.longLift%p.shape.LiftStep == 0 &&
		max(p.shape.Announced, supply.Samples) >= params.LongBatchSamples && !p.scouting(free, p.usualLift()) &&
		p.tracker.missVariance < square(steadySpread)
}

// roomFor is what a frame needs so that a usual one still fits after it.
func (p *Planner) roomFor(lift int) int64 {
	return p.forecast.samples(p.setup, lift) + p.forecast.samples(p.setup, p.usualLift())
}

// scouting reports whether the next frame should be short, and go alone. The first shows Alice the
// fades and dead runs that the soundings missed, and the second shows Bob what her weights gain.
func (p *Planner) scouting(free int64, usual int) bool {
	const scouts = 2
	return p.shape.Scouts && p.closed < scouts && usual >= 4*ldpc.MinLift && free >= p.roomFor(usual)
}

// probeSpread is the uncertainty above which a short batch spends a third of its samples on a
// frame that measures the SNR, so that the last frame fits.
const probeSpread = 0.03

// liftThatFills errs towards a frame that is too large: the bits that it then discloses cost
// half as much as the samples that a frame too small by the same share leaves over.
func (p *Planner) liftThatFills(samples int64) int {
	const overshoot = 0.3 // standard deviations
	lift, step := ldpc.MinLift, p.shape.LiftStep
	for ; lift < ldpc.MaxLift && shortestFrame(p.setup, lift+step) <= samples; lift += step {
		lucky := float64(p.forecast.samples(p.setup, lift+step/2)) / (1 + overshoot*p.forecast.totalDeviation(lift))
		if lucky >= float64(samples) {
			break
		}
	}
	return lift
}
