package batch

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/condition"
	"github.com/crossrot/crossrot/internal/protocol/intake"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/pilot"
	"github.com/crossrot/crossrot/internal/protocol/plan"
	"github.com/crossrot/crossrot/pkg/rotation"
)

// Bob is the side that draws the key and plans the frames.
type Bob struct {
	core
	token       []byte
	conditioner *condition.Bob
	// refusal is the conditioner's. It ends the batch once the stretch's task is back.
	refusal  error
	ledger   ledger
	decoders int
	load     plan.Load
	// expected counts the messages that Alice owes.
	expected int

	survey   *pilot.Survey
	estimate plan.Estimate // the pilot's
	// partnered counts the pilots' samples that have a partner among those that Bob keeps.
	partnered   int
	pilotRounds int
	// pilotSNR is that at which they have been charged.
	pilotSNR float64
	// earlierDebt is what this batch's pilots owe, and pilotsDebt the largest of them so far.
	earlierDebt, pilotsDebt pilot.Debt
	// levels says that the samples are made fit for layers, with choices from secret.
	levels atomic.Bool // a stretch's task reads it
	secret *rotation.Random
	// A key block is never levelled. If it has layers it owes wandered, of which the newest stretch adds wander.
	wander, wandered float64

	planner      *plan.Planner
	open         []*bobFrame
	opened       int64
	frameSamples int  // in the newest frame's first step
	blocked      bool // the planner opens no frame before another closes
	trial        bool // see NewTrial
	endSent      bool
	endConfirmed bool
	// For a key block: the end of the left-over samples that are open, and what Bob has announced.
	leftOver     int64
	calibration  *pb.Calibration
	confirmation *pb.Confirmation
	reviewAsked  bool
}

// NewBob returns a Bob who waits for Alice's welcome. token tells the batch from others of its id.
func NewBob(config Config, token []byte) (*Bob, error) {
	if err := config.Setup.CheckSecrecy(); err != nil {
		return nil, err
	}
	b := &Bob{token: token, expected: 1}
	b.core = newCore(config, Pairing, intake.Options{Condition: b.condition})
	b.advance = b.advancePhase
	b.prepared, b.secret = b.checkStretch, b.random("levels", 0)
	return b, nil
}

// Attach is the message that the driver must bring to [NewAlice].
func (b *Bob) Attach() *pb.Attach { return NewAttach(b.config, b.token) }

// NewAttach is that message for a batch that waits, and so must hold no machine and no buffer yet.
func NewAttach(config Config, token []byte) *pb.Attach {
	return &pb.Attach{
		Greeting: Greeting(config.Setup), Header: config.Header, Token: token, AllowKeyDisclosure: config.Setup.AllowKeyDisclosure,
	}
}

func (b *Bob) condition(dst []float32, raw []float64) (condition.Charge, error) {
	charge, err := b.conditioner.Condition(dst, raw)
	if b.refusal = unusable("Bob", err); err == nil {
		b.level(dst, &charge)
	}
	return charge, nil
}

func (b *Bob) checkStretch(stretch *intake.Stretch, next then) error {
	b.ledger.arrears += stretch.Charge.Arrears
	b.wandered += b.wander
	b.notes, b.undetectedBits = notesOfFindings(b.conditioner.Findings()), int64(math.Ceil(b.conditioner.UndetectedBits()))
	switch {
	case b.refusal == nil:
		return next()
	case b.phase != Pilot || !b.shares(accounting):
		return b.refusal
	}
	// A repeated pattern makes Bob's samples look flawed too, and only Alice can name it. So she is
	// asked for a pilot of no samples, which she answers unless she refuses the stretch herself.
	b.expected++
	b.commit(Records{}, pb.FromBob(&pb.PilotRequest{StretchSamples: int32(len(stretch.Samples)), DroppedStretches: b.dropped}), nil)
	return nil
}

// Summary adds what an Alice of the first release has not done.
func (b *Bob) Summary() *pb.Summary {
	s := b.core.Summary()
	if !b.shares(accounting) && s.GetPilotSamples() > 0 {
		s.Notes = append(s.Notes, oldAliceNotes(s)...)
	}
	return s
}

func (b *Bob) advancePhase() (err error) {
	switch {
	case b.phase == Pilot && b.first != nil && b.survey == nil:
		err = b.startPilot()
	case b.phase == Sounding:
		err = b.advanceSounding()
	case b.phase == Frames:
		err = b.advanceFrames()
	case b.settled() && len(b.results.due) == 0:
		b.close()
	}
	b.boundDebt()
	if b.expected > 0 {
		b.receive(b.handle)
	}
	return err
}

func (b *Bob) handle(received *Receive) error {
	message, _ := received.Message.(*pb.AliceMessage)
	b.expected--
	b.load = received.Load
	if err := b.takeFindings(message.GetFindings()); err != nil {
		return err
	}
	switch {
	case b.phase == Pairing:
		return b.takeWelcome(message.GetWelcome())
	case b.phase == Pilot && b.survey == nil:
		return b.refusal
	case b.phase == Pilot:
		b.takePilotSamples(message.GetPilotSamples().GetSamples())
		return nil
	case b.phase == Sounding:
		return b.takeSounding(message.GetSounding())
	case b.phase == Estimation:
		return b.takeEstimate(message.GetEstimate())
	case b.phase == Amplification:
		return b.takeAmplification(message)
	case b.reviewAsked && message.GetReview() != nil:
		return b.takeReview(message.GetReview())
	case message.GetReply() != nil:
		return b.takeReply(message.GetReply(), message.GetFindings().GetPeriod() > 0)
	case b.endSent && !b.endConfirmed && message.GetEnd().GetSamples() == b.intake.Samples():
		b.endConfirmed = true
		return nil
	}
	return errUnasked
}

var errUnasked = fault.Violation("a message from Alice answers nothing that Bob asked")

func (b *Bob) takeWelcome(welcome *pb.Welcome) error {
	sameBatch := welcome.GetHeader().GetBatch() == b.config.Header.GetBatch() && bytes.Equal(welcome.GetToken(), b.token)
	b.shared = common(welcome.GetCapabilities())
	if !sameBatch || CheckHeader(welcome.GetHeader()) != nil || welcome.GetDecoders() < 1 || len(b.shared) != len(welcome.GetCapabilities()) {
		return fault.Violation("Alice's first message is not a sound welcome")
	}
	b.decoders = min(int(welcome.GetDecoders()), params.MaxOpenFrames)
	err := b.pair(welcome.GetHeader(), b.config.Header, fault.Printable(welcome.GetKernel()))
	b.conditioner = condition.NewBob(b.random("conditioning", 0), b.conditioning())
	return err
}

func (b *Bob) advanceFrames() error {
	if b.ledger.addEarlierPilots(b.findings); len(b.split.Share) > 1 {
		b.ledger.arrears, b.wandered = b.ledger.arrears+b.wandered, 0
	}
	// Open frames grow first, since new ones would take the samples that they need.
	for _, f := range b.open {
		if err := b.advanceFrame(f); err != nil {
			return err
		}
	}
	if err := b.openFrames(); err != nil {
		return err
	}
	if _, ended := b.intake.Length(); ended && !b.endSent {
		b.endSent = true
		b.expected++
		b.commit(Records{}, pb.FromBob(&pb.BatchEnd{Samples: b.intake.Samples()}), nil)
	}
	if b.blocked && len(b.open) == 0 && b.endConfirmed {
		return b.endFrames()
	}
	return nil
}

// endFrames does what must come between the last frame and the next phase.
func (b *Bob) endFrames() error {
	if b.block != nil {
		if done, err := b.openLeftOver(); !done {
			return err
		}
	}
	switch {
	case b.shares(tracking) && !b.reviewAsked:
		b.reviewAsked = true
		b.expected++
		b.commit(Records{}, pb.FromBob(&pb.Review{}), nil)
	case b.reviewAsked != b.reviewed || len(b.results.due) > 0:
		// Alice may end the link once she has the Close, so Bob's client gets every frame before.
	case b.block != nil:
		b.sendCalibration()
	default:
		b.close()
	}
	return nil
}

// openFrames keeps Alice busy until the batch is used up.
func (b *Bob) openFrames() error {
	for !b.blocked && b.roomForFrame() {
		supply, known := b.supply()
		if !known {
			return nil
		}
		planned, err := b.planner.Open(supply)
		if b.blocked = planned == nil; b.blocked {
			return cmp.Or(err, b.checkHasFrame())
		}
		f := &bobFrame{index: b.opened, planned: planned, start: b.planner.Next(), step: b.grow(planned, supply)}
		b.open, b.opened, b.frameSamples = append(b.open, f), b.opened+1, f.step.Samples
		if err := b.advanceFrame(f); err != nil {
			return err
		}
	}
	return nil
}

// checkHasFrame ends a batch of which the soundings have left too little. A key block's status says so instead.
func (b *Bob) checkHasFrame() error {
	if b.opened > 0 || b.block != nil {
		return nil
	}
	return fmt.Errorf("%w; go on with fresh samples", pilot.TooShort(b.config.Setup, b.intake.Samples(), b.estimate.SNR))
}

func (b *Bob) roomForFrame() bool {
	if b.trial {
		return len(b.open) == 0
	}
	window := plan.Window(b.decoders, b.load, b.opened-int64(len(b.open)), b.frameSamples)
	if b.repeats > 1 {
		window = min(window, max(2, b.decoders)) // such frames take hundreds of megabytes
	}
	return len(b.open) < window && b.opened < b.results.oldest+params.MaxFramesAhead && !b.results.clientIsBehind() &&
		(len(b.open) == 0 || b.planner.Horizon() <= b.limit())
}

// limit is how far positions may be taken while the oldest frame is open. Alice holds all samples
// from that frame on, and cannot take a layer off before it is finished.
func (b *Bob) limit() int64 {
	oldest := b.planner.Next()
	if len(b.open) > 0 {
		oldest = b.open[0].start
	}
	switch order := b.intake.Order(); {
	case order.Layers > 1:
		return oldest + order.LayerGap()
	case order.Chunk > 0:
		return oldest + int64(b.repeats)*params.MaxOpenSamples(b.config.Setup, b.decoders)
	}
	return math.MaxInt64
}

func (b *Bob) grow(frame *plan.Frame, supply plan.Supply) plan.Allotment {
	supply.Samples = min(supply.Samples, b.limit())
	return b.planner.Grow(frame, supply)
}

// supply reports false while the planner cannot yet see whether the batch's end is near.
func (b *Bob) supply() (supply plan.Supply, known bool) {
	if b.trial {
		return plan.Endless, true
	}
	if promised := b.intake.Promised(); promised >= b.planner.Horizon() {
		return plan.Supply{Samples: promised}, true // without holding samples only to see that they exist
	}
	known, _ = b.intake.Want(b.planner.Horizon()) // Bob sets himself no limit
	supply.Samples, supply.Ended = b.intake.Length()
	return supply, known
}

// close waits for every other task, since Alice ends the link once she has the Close.
func (b *Bob) close() {
	if b.boundDebt(); b.unfinished > 0 {
		return
	}
	closing := &pb.Close{Frames: b.opened}
	if b.account.debt = b.Debt(); b.shares(accounting) {
		closing.UnpaidBits, closing.UndetectedBits = b.account.debt.Bits, b.undetectedBits
	}
	for _, note := range b.notes {
		closing.NoteKinds = append(closing.NoteKinds, note.GetKind())
	}
	b.phase = Closing
	b.commit(Records{}, pb.FromBob(closing), func() error {
		b.phase = Finished
		return nil
	})
}
