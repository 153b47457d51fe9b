package reconcile

import (
	"crypto/subtle"
	"math"

	"github.com/crossrot/crossrot/internal/bitvec"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/pkg/ldpc"
)

// MaxRepeats is enough for −29 dB.
const MaxRepeats = 16

// A frame with r repeats has its core r times, and then each extension row r times. Every sample
// after the first core has a secret bit of its own, and a bit of the extension syndrome that ties
// it to the key.

// Repeat has the frame use each row with times as many samples, which reaches an SNR that many
// times lower. Both sides must call it alike, before the first run.
func (a *account) Repeat(times int) error {
	if times < 1 || times > MaxRepeats || a.samples > 0 {
		return fault.Violation("a frame cannot repeat its rows %d times, or change that once it has begun", times)
	}
	a.repeats = times
	return nil
}

// length is the frame's with so many extension rows.
func (a *account) length(rows int) int {
	return a.repeats * (a.code.CoreSamples() + rows*a.code.Lift())
}

// checked is how many samples need no further syndrome.
func (a *account) checked() int {
	if a.steps == 0 {
		return a.code.CoreSamples()
	}
	return a.length(a.rows)
}

// parities returns what the key adds to the syndrome of the samples from start on, which is the end
// of the first core or of a row.
func (a *account) parities(key []byte, start int) ([]byte, error) {
	core, lift := a.code.CoreSamples(), a.code.Lift()
	lastRow, _ := a.wholeRows()
	firstRow := max(0, start/a.repeats-core) / lift
	rows := make([]byte, bitvec.Bytes((lastRow-firstRow)*lift))
	if err := a.code.ExtensionParities(rows, key, firstRow, lastRow-firstRow); err != nil || a.repeats == 1 {
		return rows, err
	}
	carried, repeated := make([]byte, bitvec.Bytes(core)), make([]byte, bitvec.Bytes(a.samples-start))
	err := a.code.CarriedBits(carried, key)
	at := start
	for ; at < a.length(0); at += core {
		bitvec.Copy(repeated, at-start, carried, 0, core)
	}
	for copies := 0; at < a.samples; at, copies = at+lift, copies+1 {
		bitvec.Copy(repeated, at-start, rows, copies/a.repeats*lift, lift)
	}
	return repeated, err
}

// sampleBits returns the bit behind each sample, from the key and the extension syndrome.
func (a *account) sampleBits(key, syndrome []byte) ([]byte, error) {
	core := a.code.CoreSamples()
	leaves, err := a.parities(key, core)
	if err != nil {
		return nil, err
	}
	subtle.XORBytes(leaves, leaves, syndrome)
	bits := make([]byte, bitvec.Bytes(a.samples))
	err = a.code.CarriedBits(bits[:bitvec.Bytes(core)], key)
	bitvec.Copy(bits, core, leaves, 0, a.samples-core)
	return bits, err
}

// SampleBits returns the bit behind each sample of a frame with the given key and steps. With those,
// [rotation.Rotation.Restore] gives Bob's samples.
func SampleBits(code *ldpc.Code, repeats int, key []byte, steps []Step) ([]byte, error) {
	a := account{code: code}
	if err := a.Repeat(repeats); err != nil {
		return nil, err
	}
	var f feed
	for i := range steps {
		checks := steps[i].Samples - code.CoreSamples() - f.checks
		if checks < 0 || len(steps[i].ExtensionSyndrome) != bitvec.Bytes(checks) {
			return nil, fault.Violation("the syndrome of step %d does not fit its samples", i)
		}
		f.add(&steps[i], checks)
		a.samples = steps[i].Samples
	}
	if _, whole := a.wholeRows(); !whole {
		return nil, fault.Violation("the steps do not end on a row")
	}
	return a.sampleBits(key, f.extensionSyndrome)
}

// fold lends the soft values of the core or of a row, which has so many bits and begins at a sample.
// With repeats it adds up each bit's copies, with the signs that the syndrome gives them. The sums are
// those of a frame without repeats whose extension syndrome is 0.
func (f *feed) fold(a *account, soft *softValues, start, width int, use func(sums []float32) error) error {
	return withRoom(a.repeats*width, func(copies []float32) error {
		soft.read(copies, start)
		sums, core := copies[:width], a.code.CoreSamples()
		for at := 0; at < len(copies) && a.repeats > 1; at += width {
			for i, v := range copies[at : at+width] {
				if check := start + at + i - core; check >= 0 {
					v = math.Float32frombits(math.Float32bits(v) ^ uint32(bitvec.Get(f.extensionSyndrome, check))<<31)
				}
				if at > 0 {
					v += sums[i]
				}
				sums[i] = v
			}
		}
		return use(sums)
	})
}
