package rotation

import "github.com/crossrot/crossrot/internal/kernel/lanes"

// rotateClassic sends α ∝ signs·conj(y), for a y of 1, 2, 4 or 8 samples, which it overwrites.
func (w *workspace) rotateClassic(y, signs []lanes.Vec) {
	if imaginary := y[1:]; len(imaginary) > 0 {
		w.Scale(imaginary, imaginary, w.minusOne)
	}
	alpha := w.a[:len(y)]
	w.Mul(alpha, signs, y)
	w.send(alpha)
}

// applyClassic returns α·x, in scratch memory.
func (w *workspace) applyClassic(x []lanes.Vec) []lanes.Vec {
	alpha, product := w.a[:len(x)], w.b[:len(x)]
	w.receive(alpha)
	w.Mul(product, alpha, x)
	return product
}
