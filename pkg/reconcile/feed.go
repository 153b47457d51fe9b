package reconcile

import (
	"math"
	"slices"

	"github.com/crossrot/crossrot/internal/bitvec"
	"github.com/crossrot/crossrot/pkg/ldpc"
)

// rescaleTolerance is how far the LLRs' scale may be off before decoding starts over.
// An error of ε costs about ε² of efficiency, and a new start some twenty iterations.
const rescaleTolerance = 0.04

type pin struct {
	position int
	bit      byte
}

// feed keeps what Bob's steps said, and passes the decoder what it has not yet seen.
type feed struct {
	coreSyndrome      []byte
	extensionSyndrome []byte
	checks            int // bits in extensionSyndrome
	pins              []pin

	started bool
	scale   float32
	fedRows int
	fedPins int
}

func (f *feed) add(step *Step, checks int) {
	if step.Number == 0 {
		f.coreSyndrome = slices.Clone(step.CoreSyndrome)
	}
	more := bitvec.Bytes(f.checks+checks) - len(f.extensionSyndrome)
	f.extensionSyndrome = append(f.extensionSyndrome, make([]byte, more)...)
	bitvec.Copy(f.extensionSyndrome, f.checks, step.ExtensionSyndrome, 0, checks)
	f.checks += checks
	for i, position := range step.Positions {
		f.pins = append(f.pins, pin{int(position), bitvec.Get(step.Values, i)})
	}
}

// startOver has the next update begin the decoding again.
func (f *feed) startOver() { f.started = false }

func (f *feed) update(decoder *ldpc.Decoder, a *account, soft *softValues, scale float32) error {
	core, lift := a.code.CoreSamples(), a.code.Lift()
	if !f.started || math.Abs(float64(scale-f.scale)) > rescaleTolerance*math.Abs(float64(scale)) {
		if err := f.fold(a, soft, 0, core, func(sums []float32) error { return decoder.Start(sums, scale, f.coreSyndrome) }); err != nil {
			return err
		}
		f.started, f.scale, f.fedRows, f.fedPins = true, scale, 0, 0
	}
	zeros := make([]byte, bitvec.Bytes(lift))
	for ; f.fedRows < a.rows; f.fedRows++ {
		syndrome := zeros
		if a.repeats == 1 {
			syndrome = bitsFrom(f.extensionSyndrome, f.fedRows*lift, lift)
		}
		if err := f.fold(a, soft, a.length(f.fedRows), lift, func(sums []float32) error { return decoder.Extend(sums, scale, syndrome) }); err != nil {
			return err
		}
	}
	for _, p := range f.pins[f.fedPins:] {
		if err := decoder.Pin(p.position, p.bit); err != nil {
			return err
		}
	}
	f.fedPins = len(f.pins)
	return nil
}

// bitsFrom returns count bits from start on, to be read only. It copies unless they are whole bytes.
func bitsFrom(bits []byte, start, count int) []byte {
	if start%8 == 0 && count%8 == 0 {
		return bits[start/8:][:count/8]
	}
	part := make([]byte, bitvec.Bytes(count))
	bitvec.Copy(part, 0, bits, start, count)
	return part
}
