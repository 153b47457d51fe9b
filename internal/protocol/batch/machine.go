// Package batch is Bob's and Alice's side of a batch, as state machines with no I/O, clock or
// goroutine. A machine hands out tasks, and moves on when its driver hands them back.
//
//	Phase     Bob                                  Alice
//	Pairing   ── Attach ─────────────────────────▶
//	          ◀───────────────────────── Welcome ──
//	Pilot     ── PilotRequest ───────────────────▶    in rounds
//	          ◀──────────────────── PilotSamples ──
//	          ── PilotResult ────────────────────▶
//	Sounding  ── Opening ────────────────────────▶    in rounds *
//	          ◀──────────────────────── Sounding ──
//	          ── Plan ───────────────────────────▶
//	Frames    ── Run, …, Step ───────────────────▶    for each step of each frame
//	          ◀─────────────────────────── Reply ──
//	          ── FailedKey ──────────────────────▶    for a frame that failed *
//	          ── BatchEnd ───────────────────────▶    once Bob has read his last sample
//	          ◀──────────────────────── BatchEnd ──
//	          ── Review ─────────────────────────▶    after the last frame *
//	          ◀────────────────────────── Review ──
//	Estimation── Calibration ────────────────────▶    in a key block, after Openings of what is left
//	          ◀──────────────────────── Estimate ──
//	Amplifi-  ◀───────────────────── Seed, Seed… ──    if it gives key
//	cation    ── Confirmation ───────────────────▶
//	          ◀──────────────────── Confirmation ──
//	Closing   ── Close ──────────────────────────▶
//
// What has a * needs the capability "track". The driver carries the Attach; every other message is in a task. testdata has whole transcripts.
package batch

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/condition"
	"github.com/crossrot/crossrot/internal/protocol/fingerprint"
	"github.com/crossrot/crossrot/internal/protocol/intake"
	"github.com/crossrot/crossrot/internal/protocol/layer"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/pilot"
	"github.com/crossrot/crossrot/internal/protocol/secret"
	"github.com/crossrot/crossrot/pkg/rotation"
)

// Phase is how far a batch has come.
type Phase string

// The phases, in their order.
const (
	Pairing  Phase = "pairing"  // Bob waits for Alice's client
	Pilot    Phase = "pilot"    // the first stretch is read, and the SNR measured on it
	Sounding Phase = "sounding" // Alice finds the channel from samples that Bob opens
	Frames   Phase = "frames"
	// Only a key block has these two.
	Estimation    Phase = "estimation"
	Amplification Phase = "amplification"
	Closing       Phase = "closing" // every frame has its result; the last are on their way to the client
	Finished      Phase = "finished"
)

// Machine is one side of a batch. It is not safe for concurrent use.
type Machine interface {
	// Start returns the first tasks.
	Start() ([]Task, error)
	// Done takes a task back and returns those that follow from it. An error ends the batch. So
	// does a task that fails, which is not handed back. With no task out, the batch is finished.
	Done(Task) ([]Task, error)
	Phase() Phase
	// Summary sums up the batch so far. It leaves the time to the driver.
	Summary() *pb.Summary
	// Debt is what [Interrupted] must add, should the batch end now.
	Debt() Debt
	// Close wipes the samples, once no task runs.
	Close()
}

// Config describes one side of a batch.
type Config struct {
	Setup *params.Setup
	// Header is what this side's client said.
	Header *pb.Header
	// MarkKey keys the fingerprints of spent samples. It is nil where no record is kept.
	MarkKey []byte

	// For Alice: how many frames she decodes at once, and on what.
	Decoders int
	Kernel   string
	// Remote decoders may be of the first release, which knows only the setup's dimension.
	Remote bool

	// For Bob: PilotSeed is secret, and the same for every batch that may bring the same samples.
	PilotSeed [32]byte
	// PilotDebt, if set, is asked when the pilot starts.
	PilotDebt func() pilot.Debt
	// Entropy, if set, gives the key bits.
	Entropy io.Reader
	// Random replaces the operating system's generator, in simulations.
	Random func(purpose string, index uint64) *rotation.Random
}

// core is what both machines have.
type core struct {
	config  Config
	phase   Phase
	givenDB *float64
	// shared are the capabilities that both sides have.
	shared []string
	// advance does all that the side's state allows, after each task.
	advance func() error
	tasks   []Task
	// unfinished counts the tasks that have been asked for, and are not back.
	unfinished int
	failure    error

	intake  *intake.Intake
	reading bool
	// A side may look at a stretch once it is prepared, and once it is spent, and then calls next.
	prepared, spent func(stretch *intake.Stretch, next then) error
	ownMarks        map[fingerprint.Mark]bool
	first           *intake.Stretch // from when it is prepared until the pilot ends
	unchecked       *intake.Stretch // from when it is cut until it is prepared and looked at
	receiving       bool

	// dropped counts the stretches before first that showed no correlation.
	dropped   int32
	soundings soundings
	mayLayer  bool
	split     layer.Split
	repeats   int
	reviewed  bool
	// unsteady says that Alice has seen the channel change.
	unsteady bool

	// block is nil unless the batch is a key block.
	block     *keyBlock
	confirmed bool

	account account
	results results
	// notes are on Bob's samples, and channelNotes on what Alice found.
	notes, channelNotes []*pb.Note
	// undetectedBits is the most that flaws below Bob's tests can have leaked.
	undetectedBits int64
	findings       *pb.Findings
	// debtBound goes with every record.
	debtBound int64
}

func newCore(config Config, phase Phase, options intake.Options) core {
	options.Announced = config.Header.GetSamples()
	options.MarkKey = config.MarkKey
	pass := func(_ *intake.Stretch, next then) error { return next() }
	return core{
		config: config, phase: phase, intake: intake.New(options), prepared: pass, spent: pass, ownMarks: map[fingerprint.Mark]bool{},
		account: newAccount(&pb.Summary{Dim: int32(config.Setup.Rotation.Config().Dim), Layers: 1}), repeats: 1,
		results: newResults(), findings: &pb.Findings{},
	}
}

func (c *core) Start() ([]Task, error) { return c.proceed(then(nil)) }

func (c *core) Done(task Task) ([]Task, error) {
	c.unfinished--
	return c.proceed(task)
}

func (c *core) proceed(task Task) ([]Task, error) {
	if c.failure == nil {
		c.failure = task.resume()
	}
	if c.failure == nil {
		c.failure = c.advance()
	}
	if c.failure != nil {
		return nil, c.failure
	}
	c.feedIntake()
	c.deliver()
	tasks := c.tasks
	c.tasks = nil
	// The bound is final only now, and no message or result may go ahead of it.
	for _, task := range tasks {
		if commit, is := task.(*Commit); is {
			commit.Persist.Debt = Debt{Bits: c.debtBound, Period: c.account.debt.Period}
		}
	}
	return tasks, nil
}

func (c *core) Phase() Phase { return c.phase }

func (c *core) Summary() *pb.Summary {
	c.account.summary.Samples = c.intake.Samples()
	s := c.account.total()
	s.Notes = slices.Concat(s.Notes, c.notes, c.channelNotes, c.results.loss.notes(), c.accountNotes(s))
	if c.block != nil {
		s.Secret = proto.CloneOf(c.block.secret)
	}
	return s
}

func (c *core) Close() {
	if c.block != nil {
		c.block.wipe()
	}
	for _, stretch := range []*intake.Stretch{c.first, c.unchecked} {
		if stretch != nil {
			stretch.Wipe()
		}
	}
	c.intake.Close()
}

func (c *core) random(purpose string, index int64) *rotation.Random {
	if c.config.Random == nil {
		return rotation.NewRandom()
	}
	return c.config.Random(purpose, uint64(index))
}

func (c *core) ask(task Task) { c.tasks, c.unfinished = append(c.tasks, task), c.unfinished+1 }

// commit takes a nil message, and a nil then.
func (c *core) commit(records Records, message proto.Message, next then) {
	c.account.summary.LinkBytes += int64(proto.Size(message))
	c.ask(&Commit{Persist: records, Send: message, then: next})
}

// receive asks for the peer's next message, unless it has done so.
func (c *core) receive(handle func(*Receive) error) {
	if c.receiving {
		return
	}
	c.receiving = true
	task := &Receive{}
	task.then = func() error {
		c.receiving = false
		c.account.summary.LinkBytes += int64(proto.Size(task.Message))
		return handle(task)
	}
	c.ask(task)
}

// pair begins the batch, once both clients are there.
func (c *core) pair(alices, bobs *pb.Header, kernel string) error {
	if alices.Samples != nil && bobs.Samples != nil && alices.GetSamples() != bobs.GetSamples() {
		return unequal("Alice has %d samples, Bob %d", alices.GetSamples(), bobs.GetSamples())
	}
	if alices.GetKeyBlock() != nil || bobs.GetKeyBlock() != nil {
		if !c.shares(keyBlocks) || !c.shares(tracking) || !c.shares(accounting) {
			alices = nil
		}
		terms, err := joinTerms(c.config.Setup, alices.GetKeyBlock(), bobs.GetKeyBlock())
		if err != nil {
			return err
		}
		c.block = &keyBlock{terms: terms}
	}
	c.phase, c.givenDB, c.account.summary.Kernel = Pilot, cmp.Or(bobs.SnrDb, alices.SnrDb), kernel
	c.mayLayer = alices.GetLayers() && bobs.GetLayers() && c.config.Setup.Grows
	c.results.due = append(c.results.due, &pb.ReconcileResponse{Content: &pb.ReconcileResponse_Started{Started: &pb.Started{KeyBlock: c.block != nil}}})
	return nil
}

// feedIntake reads and prepares the next stretch if one is needed, and records those that runs wait for.
func (c *core) feedIntake() {
	for _, stretch := range c.intake.Unrecorded() {
		c.commit(Records{Spend: c.marksToSpend(stretch.Marks)}, nil, func() error {
			return c.spent(stretch, func() error {
				stretch.Recorded()
				return nil
			})
		})
	}
	read := &Read{Into: c.intake.Buffer()}
	if c.reading || len(read.Into) == 0 || c.phase == Pairing || c.first != nil {
		return
	}
	c.reading = true
	read.then = func() error { return c.prepare(c.intake.Cut(read.Count, read.Count < len(read.Into))) }
	c.ask(read)
}

func (c *core) prepare(stretch *intake.Stretch) error {
	if c.phase == Pilot && stretch.Last && c.dropped == 0 {
		if err := pilot.CheckShortest(c.config.Setup, len(stretch.Samples), c.givenDB); err != nil {
			return err
		}
	}
	c.unchecked = stretch
	c.ask(&Compute{Work: stretch.Prepare, Stretch: stretch, then: func() error {
		return c.prepared(stretch, func() error {
			if c.reading, c.unchecked = false, nil; c.phase == Pilot {
				c.first = stretch
			} else {
				c.intake.Append(stretch)
			}
			return nil
		})
	}})
	return nil
}

// dropFirst moves the pilot on to the next stretch.
func (c *core) dropFirst() {
	c.intake.Drop(c.first)
	c.first, c.dropped = nil, c.dropped+1
}

// endPilot hands the first stretch on. Unless Alice tracks the channel, the pilot's samples are taken
// out of it, and need not count as disclosed then.
func (c *core) endPilot(pairs *pilot.Pairs, result *pb.PilotResult) {
	if c.shares(tracking) {
		order := c.intake.Order()
		c.phase, order.Chunk = Sounding, intake.ChunkFor(c.config.Setup.Rotation.Config().Dim)
		if c.block != nil {
			order.Chunk = secret.MaxDim // which suits every dimension that it may choose
			c.block.pilot = pairs
		}
		c.intake.SetOrder(order)
	} else {
		c.phase, c.first.Samples = Frames, pairs.Discard()
		c.account.addPilot(int64(pairs.Samples()), result)
	}
	c.intake.Append(c.first)
	c.first = nil
}

// unusable words a refusal by conditioning. Sizes that were measured on the samples stay at this side.
func unusable(side string, cause error) error {
	if cause == nil {
		return nil
	}
	text := side + "'s samples cannot be used"
	public := text
	if refusal, is := errors.AsType[*condition.Refusal](cause); is {
		public += ": " + refusal.Public()
	}
	return fault.Confidential(fault.New(fault.BadSamples, "%s: %w", text, cause), public)
}
