package rotation

import (
	"math/bits"

	"github.com/crossrot/crossrot/internal/kernel/lanes"
)

// shape says how one block is rotated.
type shape struct {
	scheme Scheme
	dim    int
}

// nextShape returns the longest block that fits in the samples left, of which there is at least one.
func (c Config) nextShape(left int) shape {
	dim := min(left, c.Dim)
	switch {
	case c.Scheme == Householder:
		return shape{Householder, dim}
	case c.Scheme == Sealed && dim >= 8:
		return shape{Sealed, dim &^ 7}
	}
	dim = 1 << (bits.Len(uint(dim)) - 1)
	if dim > 8 {
		return shape{Cross, dim}
	}
	return shape{Classic, dim}
}

// coefficients returns the number of bytes that one block sends.
func (s shape) coefficients() int {
	switch s.scheme {
	case Sealed:
		return s.dim * (s.dim/8 + 1) / 2
	case Cross:
		return s.dim * crossStages(s.dim)
	case Householder:
		return s.dim * s.dim
	default:
		return s.dim
	}
}

// span is a range of indices.
type span struct{ start, end int }

func (s span) next(length int) span { return span{s.end, s.end + length} }

func cut[T any](all []T, s span) []T { return all[s.start:s.end] }

// tile is up to lanes.Width consecutive blocks of one shape, and where they lie in a run.
type tile struct {
	shape
	samples, bytes, norms span
}

// advance moves t, which starts as the zero tile, to the next in a run. It returns false at the end.
func (t *tile) advance(c *Config, samples int) bool {
	left := samples - t.samples.end
	if left == 0 {
		return false
	}
	blocks := lanes.Width
	if t.dim == 0 || left < blocks*c.Dim {
		t.shape = c.nextShape(left)
		blocks = min(left/t.dim, blocks)
	}
	t.samples = t.samples.next(blocks * t.dim)
	t.bytes = t.bytes.next(blocks * t.coefficients())
	t.norms = t.norms.next(blocks)
	return true
}

// Sizes returns the number of coefficient bytes and of norms that a run of samples takes. The run may have any
// length: if Dim does not divide it, it ends in shorter blocks, which give away no more than the others.
func (r *Rotation) Sizes(samples int) (coefficients, norms int) {
	for samples > 0 {
		s := r.config.nextShape(samples)
		blocks := samples / s.dim
		coefficients += blocks * s.coefficients()
		norms += blocks
		samples -= blocks * s.dim
	}
	return coefficients, norms
}
