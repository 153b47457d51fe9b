package ldpc

import (
	"errors"
	"fmt"
	"sync"

	"github.com/crossrot/crossrot/internal/kernel"
	"github.com/crossrot/crossrot/internal/kernel/decode"
)

// Schedule is the order in which a decoder passes messages.
type Schedule string

const (
	// Layered lets each check see the messages of those before it.
	Layered Schedule = "layered"
	// Flooding updates all checks at once. It takes about twice the iterations, and runs in float64.
	Flooding Schedule = "flooding"
)

const float64Kernel = "float64"

// Options choose a decoder. The zero value is the fastest.
type Options struct {
	// Schedule is Layered if empty.
	Schedule Schedule
	// Kernel is "avx512", "avx2", "neon" or "generic" for the int16 decoder, which gives the same result on
	// each; "auto" or empty for the fastest of them; or "float64" for the slow reference decoder.
	Kernel string
}

// Kernel names the kernel that a decoder with these options runs on. It is "float64", whatever the
// options ask for, under the flooding schedule and for a code that is not quasi-cyclic.
func (c *Code) Kernel(options Options) (string, error) {
	if s := options.Schedule; s != "" && s != Layered && s != Flooding {
		return "", fmt.Errorf("unknown schedule %q; choose %s or %s", string(s), Layered, Flooding)
	}
	if options.Kernel == float64Kernel {
		return float64Kernel, nil
	}
	resolved, err := kernel.Resolve(kernel.Kernel(options.Kernel))
	if err != nil {
		return "", err
	}
	if options.Schedule == Flooding || !decode.Fits(c.lift, c.rows(), c.columns(), len(c.edges)) {
		return float64Kernel, nil
	}
	return string(resolved), nil
}

// engine is the arithmetic behind a Decoder, which has checked the arguments.
type engine interface {
	Start(soft []float32, scale float32, syndrome []byte)
	Extend(soft []float32, scale float32, syndrome []byte)
	Pin(position int, bit byte)
	Iterate()
	Satisfied() bool
	Unsatisfied() int
	Confidence() float64
	Key(dst []byte)
	// Wipe forgets the frame.
	Wipe()
}

// Decoder is the state of one frame's decoding, for one goroutine at a time.
//
// Before Start and after Release, methods that return an error do so, and the others report a word
// of zeros that meets no check.
type Decoder struct {
	code    *Code
	engine  engine
	pool    *sync.Pool
	started bool
	rows    int
}

var errNotStarted = errors.New("the decoder has not been started, or has been released")

// NewDecoder returns a decoder whose memory comes from a pool; [Decoder.Release] gives it back.
func (c *Code) NewDecoder(options Options) (*Decoder, error) {
	var err error
	if options.Kernel, err = c.Kernel(options); err != nil {
		return nil, err
	}
	pool, _ := c.pools.LoadOrStore(options, &sync.Pool{New: func() any { return c.newEngine(options) }})
	d := &Decoder{code: c, pool: pool.(*sync.Pool)}
	d.engine = d.pool.Get().(engine)
	return d, nil
}

func (c *Code) newEngine(options Options) engine {
	if options.Kernel == float64Kernel {
		return newReference(c, options.Schedule == Flooding)
	}
	return decode.NewDecoder(c.layout(), kernel.Kernel(options.Kernel))
}

func (c *Code) newLayout() *decode.Layout {
	rows := make([][]edge, c.rows())
	for r := range rows {
		rows[r] = c.row(r)
	}
	return decode.NewLayout(c.lift, c.punctured, c.coreRows, rows)
}

// Start begins a frame, or begins it again, with no extension rows and no pinned bits. The LLRs of
// the CoreSamples carried bits are soft·scale. One that is NaN counts as 0.
func (d *Decoder) Start(soft []float32, scale float32, coreSyndrome []byte) error {
	if d.engine == nil {
		return errors.New("the decoder has been released")
	}
	if len(soft) != d.code.CoreSamples() {
		return fmt.Errorf("%d soft values do not match the code's %d core samples", len(soft), d.code.CoreSamples())
	}
	if err := checkPacked("the core syndrome", coreSyndrome, d.code.CoreChecks()); err != nil {
		return err
	}
	if d.started {
		d.engine.Wipe()
	}
	d.engine.Start(soft, scale, coreSyndrome)
	d.started, d.rows = true, 0
	return nil
}

// Extend adds the next extension rows, and decoding goes on from where it was. Each row takes Lift
// soft values, whose LLRs are leafSoft·scale, and Lift bits of syndrome.
func (d *Decoder) Extend(leafSoft []float32, scale float32, syndrome []byte) error {
	if !d.started {
		return errNotStarted
	}
	rows, left := len(leafSoft)/d.code.lift, d.code.ExtensionRows()-d.rows
	if len(leafSoft)%d.code.lift != 0 || rows > left {
		return fmt.Errorf("%d soft values are not up to %d whole rows of %d", len(leafSoft), left, d.code.lift)
	}
	if err := checkPacked("the extension syndrome", syndrome, len(leafSoft)); err != nil {
		return err
	}
	d.engine.Extend(leafSoft, scale, syndrome)
	d.rows += rows
	return nil
}

// Pin fixes a key bit whose value is known.
func (d *Decoder) Pin(position int, bit byte) error {
	switch {
	case !d.started:
		return errNotStarted
	case position < 0 || position >= d.code.KeyBits():
		return fmt.Errorf("position %d is not among the %d key bits", position, d.code.KeyBits())
	case bit > 1:
		return errors.New("a pinned bit must be 0 or 1")
	}
	d.engine.Pin(position, bit)
	return nil
}

// Iterate makes one pass over the rows in use, or as much progress by updating some more often than others.
func (d *Decoder) Iterate() {
	if d.started {
		d.engine.Iterate()
	}
}

// Unsatisfied counts the core checks that the current word fails. At 0 the word is most likely the
// right one, but only a hash can make sure.
func (d *Decoder) Unsatisfied() int {
	if !d.started {
		return d.code.CoreChecks()
	}
	return d.engine.Unsatisfied()
}

// Satisfied is Unsatisfied() == 0, but much faster while the word is wrong.
func (d *Decoder) Satisfied() bool { return d.started && d.engine.Satisfied() }

// Confidence returns the mean magnitude of the key bits' LLRs. It grows while decoding makes
// progress. Pinned bits count as 0.
func (d *Decoder) Confidence() float64 {
	if !d.started {
		return 0
	}
	return d.engine.Confidence()
}

// Key writes the current word. It panics unless dst has room for KeyBits bits.
func (d *Decoder) Key(dst []byte) {
	dst = dst[: (d.code.KeyBits()+7)/8 : len(dst)]
	clear(dst)
	if d.started {
		d.engine.Key(dst)
	}
}

// Release wipes the decoder's memory and returns it to the pool. A second call does nothing.
func (d *Decoder) Release() {
	if d.engine == nil {
		return
	}
	d.engine.Wipe()
	d.pool.Put(d.engine)
	d.engine, d.started = nil, false
}
