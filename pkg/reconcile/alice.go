package reconcile

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/crossrot/crossrot/internal/bitvec"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/pkg/ldpc"
	"github.com/crossrot/crossrot/pkg/rotation"
)

// DefaultMaxIterations is the limit that the literature's fixed-rate figures use.
const DefaultMaxIterations = 200

// maxWords bounds the comparisons with one tag, and so the chance that a wrong word passes: 2^−57 a frame.
const maxWords = 128

// MaxAttempts bounds DecoderOptions.Attempt.
const MaxAttempts = 7

// DecoderOptions are Alice's own choices. Bob need not know them.
type DecoderOptions struct {
	ldpc.Options
	// MaxIterations limits each step. It decides the frame error rate of a frame with one step;
	// one that can grow nearly always stalls sooner. 0 means DefaultMaxIterations, or fewer for
	// a frame that has stopped making progress.
	MaxIterations int
	// StallGain is the least share by which the decoder's confidence must grow in an iteration
	// for a step to go on; 0 means DefaultStallGain.
	StallGain float64
	// Attempt counts from 1 where a frame may be decoded again from its start, on other samples of
	// Alice's. Each attempt may try half as many words as the one before, so that all of them share
	// the 128 of a frame that is decoded once.
	Attempt int
}

// Alice is the side of a frame that recovers the key.
type Alice struct {
	account
	maxIterations int
	maxWords      int
	givesUp       bool
	stallGain     float64
	decoder       *ldpc.Decoder

	evidence evidence
	feed     feed

	tag        uint64
	tagSeed    []byte
	word       []byte
	rejected   map[uint64]bool // the tags of wrong words that met the core checks
	iterations int
}

// NewAlice starts a frame. [Alice.Release] returns its memory to a pool.
func NewAlice(code *ldpc.Code, r *rotation.Rotation, options DecoderOptions) (*Alice, error) {
	if options.MaxIterations < 0 {
		return nil, fmt.Errorf("the iteration limit %d is negative", options.MaxIterations)
	}
	if !(options.StallGain >= 0 && options.StallGain < 1) {
		return nil, fmt.Errorf("the stall gain %v is not between 0 and 1", options.StallGain)
	}
	if options.Attempt < 0 || options.Attempt > MaxAttempts {
		return nil, fault.Violation("a frame has no attempt %d", options.Attempt)
	}
	decoder, err := code.NewDecoder(options.Options)
	if err != nil {
		return nil, err
	}
	return &Alice{
		account:       account{code: code, rotation: r, repeats: 1},
		maxWords:      maxWords >> options.Attempt,
		maxIterations: cmp.Or(options.MaxIterations, DefaultMaxIterations),
		givesUp:       options.MaxIterations == 0,
		stallGain:     cmp.Or(options.StallGain, DefaultStallGain),
		decoder:       decoder,
		word:          make([]byte, bitvec.Bytes(code.KeyBits())),
	}, nil
}

// Rotate applies Bob's next run to x, Alice's samples at the same places.
func (a *Alice) Rotate(run Run, x []float32) error {
	if err := a.checkOpen(); err != nil {
		return err
	}
	if a.samples+len(x) > a.maxSamples() {
		return fault.Violation("the code has room for %d samples, not %d", a.maxSamples(), a.samples+len(x))
	}
	if err := a.evidence.add(a.rotation, run, x); err != nil {
		return err
	}
	a.samples += len(x)
	return nil
}

// Decode takes the end of Bob's step and iterates until the frame is verified or stalls.
// Unless it has stalled, the frame then has an [Alice.Result].
func (a *Alice) Decode(step Step) (Reply, error) {
	if err := a.record(&step); err != nil {
		return Reply{}, err
	}
	if err := a.feed.update(a.decoder, &a.account, &a.evidence.soft, a.evidence.llrScale(step.Correlation)); err != nil {
		return Reply{}, err
	}

	reply := Reply{Step: step.Number, Tag: a.tag}
	switch {
	case a.search():
		correlation, err := a.measureCorrelation()
		if err != nil {
			return Reply{}, err
		}
		reply.Outcome, reply.SNRLevel = Verified, snrLevel(correlation)
	case a.last || len(a.rejected) >= a.maxWords:
		reply.Outcome = Failed
	default:
		reply.Outcome = Stalled
		return reply, nil
	}
	reply.IterationLevel = iterationLevel(a.iterations)
	a.finish(reply, a.word, a.iterations)
	return reply, nil
}

// Skip takes a step without decoding, as if it had stalled. With it a frame can be rebuilt
// from its messages, after the machine that held it was lost.
func (a *Alice) Skip(step Step) error {
	if step.Last {
		return fault.Violation("the last step cannot be skipped")
	}
	return a.record(&step)
}

func (a *Alice) checkStep(step *Step) error {
	rows, whole := a.wholeRows()
	coreBytes, seedBytes := 0, 0
	if a.steps == 0 {
		coreBytes, seedBytes = bitvec.Bytes(a.code.CoreChecks()), tagSeedBytes
	}
	switch {
	case step.Number != a.steps:
		return fault.Violation("step %d came in place of step %d", step.Number, a.steps)
	case step.Number == MaxSteps-1 && !step.Last:
		return fault.Violation("the frame has more than %d steps", MaxSteps)
	case step.Samples != a.samples || !whole:
		return fault.Violation("the step covers %d samples, the runs %d, and both must end on a row", step.Samples, a.samples)
	case !validCorrelation(step.Correlation):
		return fault.Violation("the correlation is not between -1 and 1, or is 0")
	case len(step.CoreSyndrome) != coreBytes || len(step.TagSeed) != seedBytes:
		return fault.Violation("the core syndrome or the tag's seed has the wrong length")
	case len(step.ExtensionSyndrome) != bitvec.Bytes(a.samples-a.checked()):
		return fault.Violation("the extension syndrome does not cover %d rows", rows-a.rows)
	case len(step.Values) != bitvec.Bytes(len(step.Positions)) || a.revealed+len(step.Positions) > a.code.KeyBits():
		return fault.Violation("the disclosed bits do not match their positions or the code")
	case step.ChargedBits < a.charged || step.ChargedBits > a.code.KeyBits():
		return fault.Violation("%d charged bits are out of range", step.ChargedBits)
	}
	for _, position := range step.Positions {
		if int64(position) >= int64(a.code.KeyBits()) {
			return fault.Violation("disclosed position %d is outside the key", position)
		}
	}
	return nil
}

// record enters a step in the account, unless the two sides' counts would then differ.
func (a *Alice) record(step *Step) error {
	if err := a.checkOpen(); err != nil {
		return err
	}
	if err := a.checkStep(step); err != nil {
		return err
	}
	next := a.account
	next.rows, _ = a.wholeRows()
	next.steps++
	next.revealed += len(step.Positions)
	next.charged, next.last = step.ChargedBits, step.Last
	if step.DisclosedBits != next.disclosedBits() {
		return fault.Violation("Bob counts %d disclosed bits, Alice %d", step.DisclosedBits, next.disclosedBits())
	}
	if a.steps == 0 {
		a.tag, a.tagSeed = step.Tag, append([]byte(nil), step.TagSeed...)
	}
	a.feed.add(step, a.samples-a.checked())
	a.account = next
	return nil
}

// search iterates, and reports whether it found the word behind the tag.
func (a *Alice) search() bool {
	watch := newStallWatch(a.stallGain)
	for range a.maxIterations {
		a.decoder.Iterate()
		a.iterations++
		if a.decoder.Satisfied() && a.wordMeetsTag() {
			return true
		}
		if len(a.rejected) >= a.maxWords || a.stuck(&watch) {
			if a.decoder.Unsatisfied() <= trappedChecks {
				a.feed.startOver()
			}
			break
		}
	}
	a.decoder.Key(a.word)
	return false
}

func (a *Alice) stuck(watch *stallWatch) bool {
	if a.last {
		return a.givesUp && watch.hopeless(a.decoder.Confidence())
	}
	return watch.stalled(a.decoder.Confidence())
}

func (a *Alice) wordMeetsTag() bool {
	a.decoder.Key(a.word)
	tag := tagOf(a.word, a.tagSeed)
	if tag == a.tag {
		return true
	}
	if a.rejected == nil {
		a.rejected = map[uint64]bool{}
	}
	a.rejected[tag] = true
	return false
}

// measureCorrelation rebuilds the bit behind every sample from the verified word.
func (a *Alice) measureCorrelation() (float64, error) {
	bits, err := a.sampleBits(a.word, a.feed.extensionSyndrome)
	if err != nil {
		return 0, err
	}
	defer clear(bits)
	return a.evidence.correlation(bits), nil
}

// Result returns the frame's result, or false while it has none.
func (a *Alice) Result() (Result, bool) { return resultOf(&a.account) }

// Word returns the decoder's guess at the key bits after the latest step. It is for measuring
// bit error rates; only a verified [Result] holds a key.
func (a *Alice) Word() []byte { return a.word }

// Release returns the frame's memory to a pool. Only Result and Word work after it.
func (a *Alice) Release() {
	if a.decoder != nil {
		a.decoder.Release()
		a.evidence.soft.release()
		a.decoder = nil
	}
}

func (a *Alice) checkOpen() error {
	switch {
	case a.result != nil:
		return fault.Violation("the frame is finished")
	case a.decoder == nil:
		return errors.New("the frame has been released")
	}
	return nil
}
