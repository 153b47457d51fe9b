package intake

import (
	"cmp"
	"iter"
	"slices"

	"github.com/crossrot/crossrot/internal/kernel/convert"
)

// Window is conditioned stretches, which may be read beside calls to the intake.
type Window []*Stretch

// At returns the samples from a place on, with zeros where the window has none. The result is
// scratch, filled in, unless one stretch has them all.
func (w Window) At(place int64, scratch []float32) []float32 {
	if whole := w.within(place, len(scratch)); whole != nil {
		return whole
	}
	end := place + int64(len(scratch))
	clear(scratch)
	for _, s := range w {
		if from, to := max(place, s.start), min(end, s.end()); from < to {
			copy(scratch[from-place:], s.Samples[from-s.start:to-s.start])
		}
	}
	return scratch
}

// within returns samples that lie in one stretch, and otherwise nil.
func (w Window) within(place int64, length int) []float32 {
	if len(w) == 0 || place < w[0].start {
		return nil
	}
	// Only the first stretch can be shorter than usual, and only the last longer.
	s := w[min(int64(len(w)-1), (place-w[0].end()+StretchSamples)/StretchSamples)]
	if place < s.start || place+int64(length) > s.end() {
		return nil
	}
	return s.Samples[place-s.start:][:length]
}

// Loan is samples that are spent. They may be read, also beside calls to the intake, until
// [Intake.Return].
type Loan struct {
	Length int
	// Window has every stretch that the loan may draw on.
	Window Window

	start int64
	order Order
	slabs map[int64][]float32 // by their first position
}

// Pieces returns the loan's pieces in order.
func (l *Loan) Pieces() iter.Seq[Piece] {
	return func(yield func(Piece) bool) {
		dealer := l.order.dealer()
		for p := (Piece{}); p.Offset < l.Length; p.Offset += p.Length {
			dealt, most := l.start+int64(p.Offset), int64(l.Length-p.Offset)
			if l.order.hasLayers(dealt) {
				s := l.order.slabAt(dealt)
				within := (dealt - s.position) % s.length
				p.Layer, p.Slab = int((dealt-s.position)/s.length), l.slabs[s.position][within:]
				dealt, most = s.dealt+within, min(most, s.length-within)
			}
			var following int64
			p.Place, following = dealer.place(dealt)
			if p.Length = int(min(most, following)); p.Slab != nil {
				p.Slab = p.Slab[:p.Length]
			}
			if !yield(p) {
				return
			}
		}
	}
}

// Prefetched is Pieces for a caller that reads their samples. Dealt pieces lie far apart, so each
// would otherwise wait for the memory.
func (l *Loan) Prefetched() iter.Seq[Piece] {
	const ahead, longest = 8, 128
	return func(yield func(Piece) bool) {
		var waiting [ahead]Piece
		count := 0
		for p := range l.Pieces() {
			if samples := l.Window.within(p.Place, min(p.Length, longest)); samples != nil {
				convert.Prefetch(samples)
			}
			if count >= ahead && !yield(waiting[count%ahead]) {
				return
			}
			waiting[count%ahead], count = p, count+1
		}
		for i := max(0, count-ahead); i < count; i++ {
			if !yield(waiting[i%ahead]) {
				return
			}
		}
	}
}

// Copy writes a piece's samples, as they were conditioned, to its part of dst.
func (l *Loan) Copy(dst []float32, p Piece) {
	dst = dst[p.Offset:][:p.Length]
	copy(dst, l.Window.At(p.Place, dst))
}

// SharedBits is the loan's part of the stretches' shared charges. The first layer has it all.
func (l *Loan) SharedBits() (bits float64) {
	if !slices.ContainsFunc(l.Window, func(s *Stretch) bool { return s.Charge.Shared > 0 }) {
		return 0
	}
	for p := range l.Pieces() {
		for _, s := range l.Window {
			if overlap := min(p.Place+int64(p.Length), s.end()) - max(p.Place, s.start); overlap > 0 && p.Layer == 0 {
				bits += s.Charge.Shared * float64(overlap) / float64(len(s.Samples))
			}
		}
	}
	return bits
}

// spans is a set of positions: sorted, and merged where they touch.
type spans []span

type span struct{ start, end int64 }

// after returns the index of the first span that starts past a position.
func (s spans) after(position int64) int {
	i, _ := slices.BinarySearchFunc(s, position+1, func(have span, start int64) int { return cmp.Compare(have.start, start) })
	return i
}

func (s spans) covers(want span) bool {
	i := s.after(want.start)
	return i > 0 && s[i-1].end >= want.end
}

func (s spans) meets(want span) bool {
	i := s.after(want.end - 1)
	return i > 0 && s[i-1].end > want.start
}

// add takes a span that meets none of the set.
func (s *spans) add(added span) {
	from := s.after(added.start)
	to := from
	if from > 0 && (*s)[from-1].end == added.start {
		from, added.start = from-1, (*s)[from-1].start
	}
	if to < len(*s) && (*s)[to].start == added.end {
		to, added.end = to+1, (*s)[to].end
	}
	*s = slices.Replace(*s, from, to, added)
}

// prefix is the first position that is not in the set.
func (s spans) prefix() int64 {
	if len(s) == 0 || s[0].start > 0 {
		return 0
	}
	return s[0].end
}
