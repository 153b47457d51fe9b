// Package intake is the one way in for a batch's samples, at both sides:
//
//  1. The client's samples are read into [Intake.Buffer], a little ahead of what is wanted.
//  2. [Intake.Cut] makes a stretch of them, which [Stretch.Prepare] fingerprints and conditions.
//  3. [Intake.Append] puts the stretch behind the earlier ones.
//  4. When a run first needs the stretch, [Intake.Unrecorded] names it, and the caller stores its
//     fingerprints as spent and then says [Stretch.Recorded].
//  5. Only then does [Intake.Take] lend its samples, in the [Order], and each at most once.
//  6. When no [Loan] can draw on the stretch any more, it is wiped.
//
// An intake does no I/O and is not safe for concurrent use.
package intake

import (
	"errors"
	"slices"
	"sync"

	"github.com/crossrot/crossrot/internal/protocol/condition"
)

// A batch is cut into stretches of StretchSamples. The last takes in what is left, so that
// none is too short to be measured.
const (
	StretchSamples    = 1 << 20
	MaxStretchSamples = StretchSamples * 3 / 2
)

// The ways in which a request for samples can be wrong.
var (
	ErrSpent    = errors.New("the samples have been spent before")
	ErrPastEnd  = errors.New("the samples lie past the batch's end")
	ErrTooEarly = errors.New("an earlier layer of the samples is not finished")
	ErrTooFar   = errors.New("too many earlier samples are still unspent")
)

var rawPool = sync.Pool{New: func() any { return new([MaxStretchSamples]float64) }}

// Conditioner writes raw, which it may overwrite, to dst in the form that the rotations need.
type Conditioner func(dst []float32, raw []float64) (condition.Charge, error)

// Options describe an intake.
type Options struct {
	Condition Conditioner
	// MarkKey keys the fingerprints. Without it there are none.
	MarkKey []byte
	// Announced is the batch's length, if its client has given it and is held to it.
	Announced int64
	// OnDemand reads just what is wanted, as a stretch of its own. It suits a simulated source.
	OnDemand bool
}

// Intake holds the part of a batch that has arrived and is still of use.
type Intake struct {
	// MaxHeld bounds the samples that are held.
	MaxHeld int64

	options Options
	raw     *[MaxStretchSamples]float64
	kept    int // samples at the start of raw that belong to the next stretch
	touched int
	read    int64
	removed int64 // by the pilot

	// length and wanted are places.
	stretches      Window
	length, wanted int64
	ended          bool

	order           Order
	slabs           map[int64][]float32
	spent, returned spans
}

// New returns an empty intake, which must be closed.
func New(o Options) *Intake {
	return &Intake{
		MaxHeld: unbounded, options: o, raw: rawPool.Get().(*[MaxStretchSamples]float64),
		order: Order{samples: unbounded}, slabs: map[int64][]float32{},
	}
}

// Order returns the order in which samples are lent.
func (in *Intake) Order() Order { return in.order }

// SetOrder changes it for the positions that have not been lent.
func (in *Intake) SetOrder(o Order) {
	o.samples = in.order.samples
	in.order = o
}

// Want asks for the samples up to a position, and reports whether they are there or never will be.
func (in *Intake) Want(position int64) (settled bool, err error) {
	if position > unbounded/2 {
		return in.wantPlace(unbounded)
	}
	_, place := in.order.places(0, position)
	return in.wantPlace(place)
}

// WantSamples is Want for a count of the client's samples.
func (in *Intake) WantSamples(samples int64) (settled bool, err error) {
	return in.wantPlace(samples - in.removed)
}

func (in *Intake) wantPlace(place int64) (settled bool, err error) {
	if place > in.wanted && !in.ended {
		if place-max(0, in.Oldest()) >= in.MaxHeld {
			return false, ErrTooFar
		}
		in.wanted = place
	}
	return in.ended || in.length >= place, nil
}

// Oldest is the first place that a loan can still draw on.
func (in *Intake) Oldest() int64 {
	place, _ := in.order.places(in.returned.prefix(), 0)
	return place
}

// Window returns the stretches that are held. It may be read until the next [Intake.Return].
func (in *Intake) Window() Window { return slices.Clone(in.stretches) }

// Buffer is where the next samples go. It is empty while none are needed, and must not be asked
// for again before the stretch that is cut from it has been prepared.
func (in *Intake) Buffer() []float64 {
	switch {
	case in.ended || in.length >= in.wanted+StretchSamples:
		return nil
	case in.options.OnDemand:
		return in.raw[:min(max(0, in.wanted-in.length), StretchSamples)]
	case in.options.Announced-in.read >= MaxStretchSamples:
		return in.raw[:StretchSamples] // this is not the last stretch, so nothing need be read beyond it
	}
	return in.raw[in.kept:]
}

// Cut makes a stretch once count samples are in the buffer. last says that no more follow.
func (in *Intake) Cut(count int, last bool) *Stretch {
	filled := in.kept + count
	in.read, in.touched = in.read+int64(count), max(in.touched, filled)
	length := filled
	if !last {
		length = min(filled, StretchSamples)
	}
	in.kept = filled - length
	return newStretch(&in.options, in.raw[:filled], length, last)
}

// Append adds a prepared stretch.
func (in *Intake) Append(s *Stretch) {
	s.start = in.length
	in.stretches = append(in.stretches, s)
	in.length, in.ended, in.removed = s.end(), s.Last, in.removed+int64(max(0, s.cut-len(s.Samples)))
	if in.ended {
		in.order.samples = in.length
	}
}

// Drop wipes a stretch in place of appending it. It is not spent.
func (in *Intake) Drop(s *Stretch) {
	in.removed += int64(s.cut)
	s.Wipe()
}

// Removed counts the samples that were dropped, or that a pilot took out.
func (in *Intake) Removed() int64 { return in.removed }

// Length counts the positions that can be lent now, and reports whether those are all.
func (in *Intake) Length() (positions int64, ended bool) {
	return in.order.positions(in.length), in.ended
}

// Promised counts the positions that the announced length is sure to give. It is 0 with layers.
func (in *Intake) Promised() int64 {
	if in.order.Layers > 1 {
		return 0
	}
	return in.options.Announced - in.removed - MaxStretchSamples
}

// Samples counts all that has been read.
func (in *Intake) Samples() int64 { return in.read }

// Unrecorded returns, once each, the stretches for whose record a Take waits.
func (in *Intake) Unrecorded() (due []*Stretch) {
	for _, s := range in.stretches {
		if s.record == recordDue {
			s.record, due = recordAsked, append(due, s)
		}
	}
	return due
}

// Take spends the samples from start on. It returns nil while they have not arrived, or are not
// recorded as spent.
func (in *Intake) Take(start int64, samples int) (*Loan, error) {
	want := span{start, start + int64(samples)}
	if start < 0 || want.end <= start {
		return nil, ErrPastEnd
	}
	if settled, err := in.Want(want.end); !settled {
		return nil, err
	}
	if length, _ := in.Length(); length < want.end {
		return nil, ErrPastEnd
	}
	if in.spent.meets(want) {
		return nil, ErrSpent
	}
	low, high := in.order.places(want.start, want.end)
	loan := &Loan{Length: samples, start: start, order: in.order}
	loan.Window = slices.DeleteFunc(in.Window(), func(s *Stretch) bool { return s.end() <= low || high <= s.start })
	recorded := true
	for _, s := range loan.Window {
		s.record = max(s.record, recordDue)
		recorded = recorded && s.record == recordStored
	}
	if err := in.lendSlabs(loan); err != nil || !recorded {
		return nil, err
	}
	in.spent.add(want)
	return loan, nil
}

// lendSlabs gives a loan the slabs that it lies in, once the layer before is back.
func (in *Intake) lendSlabs(loan *Loan) error {
	for at, end := max(loan.start, in.order.Origin), loan.start+int64(loan.Length); in.order.hasLayers(at) && at < end; {
		s := in.order.slabAt(at)
		layer := (at - s.position) / s.length
		part := span{at, min(end, s.position+(layer+1)*s.length)}
		if layer > 0 && !in.returned.covers(span{part.start - s.length, part.end - s.length}) {
			return ErrTooEarly
		}
		if in.slabs[s.position] == nil {
			in.slabs[s.position] = make([]float32, s.length)
		}
		if loan.slabs == nil {
			loan.slabs = map[int64][]float32{}
		}
		loan.slabs[s.position], at = in.slabs[s.position], part.end
	}
	return nil
}

// Return ends a loan.
func (in *Intake) Return(loan *Loan) {
	in.returned.add(span{loan.start, loan.start + int64(loan.Length)})
	for oldest := in.Oldest(); len(in.stretches) > 0 && in.stretches[0].end() <= oldest; {
		in.stretches[0].Wipe()
		in.stretches = slices.Delete(in.stretches, 0, 1)
	}
	for position, slab := range loan.slabs {
		if in.returned.covers(span{position, position + int64(in.order.Layers*len(slab))}) {
			clear(slab)
			delete(in.slabs, position)
		}
	}
}

// Close wipes the samples that are still held. No loan may be in use.
func (in *Intake) Close() {
	for _, s := range in.stretches {
		s.Wipe()
	}
	for _, slab := range in.slabs {
		clear(slab)
	}
	clear(in.raw[:in.touched])
	rawPool.Put(in.raw)
	in.raw, in.stretches = nil, nil
}
