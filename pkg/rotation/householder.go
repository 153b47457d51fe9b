package rotation

import (
	"math"

	"github.com/crossrot/crossrot/internal/kernel/lanes"
)

// rotateHouseholder sends the rows of Q = G·R, where G is secret and Haar-random and R takes y to the direction that G
// takes to the key. That makes Q Haar-random among the maps that take y to the key.
func (w *workspace) rotateHouseholder() {
	dim, y := w.shape.dim, w.samples
	g := w.haar(dim)

	target := w.vector[:dim]
	clear(target)
	for i := range dim {
		w.AddScaled(target, g[i*dim:][:dim], &w.key[i])
	}
	w.Normalize(target, w.length)

	// Reflecting in y + side·target takes y to −side·target. The side is chosen so that the sum cannot cancel.
	side, mirror := &w.a[0], y
	w.Dot(side, y, target)
	toSigns(side)
	w.AddScaled(mirror, target, side)
	w.Normalize(mirror, w.length)
	w.Scale(w.a[:1], w.a[:1], w.minusOne)
	for i := range dim {
		row := g[i*dim:][:dim]
		w.Reflect(row, mirror)
		w.Scale(row, row, side)
		w.send(row)
	}
}

// haar returns a Haar-random orthogonal matrix, row after row, as a product of reflections (Stewart 1980). It grows from
// the lower right corner: each reflection takes the new row to a uniformly random direction, and the old rows along.
func (w *workspace) haar(dim int) []lanes.Vec {
	if len(w.matrix) < dim*dim {
		w.matrix = make([]lanes.Vec, dim*dim) // not before now, since Alice never needs it
	}
	g := w.matrix[:dim*dim]
	clear(g)
	for corner := dim - 1; corner >= 0; corner-- {
		mirror := w.normals(w.spare, dim-corner)
		w.Normalize(mirror, w.length)
		sign := g[corner*dim+corner:][:1]
		sign[0] = mirror[0]
		toSigns(&sign[0])
		w.AddScaled(mirror[:1], sign, &w.ones[0])
		w.Normalize(mirror, w.length)
		for i := corner; i < dim; i++ {
			w.Reflect(g[i*dim+corner:(i+1)*dim], mirror)
		}
	}
	return g
}

// toSigns replaces each number by 1 with its sign, without a branch.
func toSigns(v *lanes.Vec) {
	for lane, x := range v {
		v[lane] = float32(math.Copysign(1, float64(x)))
	}
}

func (w *workspace) applyHouseholder() {
	x := w.samples
	row, product := w.vector[:len(x)], w.spare[:len(x)]
	for i := range product {
		w.receive(row)
		w.Dot(&product[i], row, x)
	}
	copy(x, product)
}
