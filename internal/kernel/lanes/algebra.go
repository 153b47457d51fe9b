package lanes

// basisSign is the sign in e_i·e_j = ±e_(i xor j) among n units, by the Cayley–Dickson rule
// (a, b)·(c, d) = (a·c − conj(d)·b, d·a + b·conj(c)).
func basisSign(i, j, n int) float32 {
	half := n / 2
	switch {
	case n == 1:
		return 1
	case i < half && j < half:
		return basisSign(i, j, half)
	case i < half:
		return basisSign(j-half, i, half)
	case j < half:
		return conjugateSign(j) * basisSign(i-half, j, half)
	default:
		return -conjugateSign(j-half) * basisSign(j-half, i-half, half)
	}
}

func conjugateSign(i int) float32 {
	if i == 0 {
		return 1
	}
	return -1
}

// signTable holds at [k][i] the sign of a[i]·b[i xor k] in component k of a product. The smaller algebras use its
// upper left corner.
type signTable [8][8]float32

// plainSigns are for a·b, and conjugateSigns for conj(a)·b.
var plainSigns, conjugateSigns = func() (plain, conjugate signTable) {
	for k := range 8 {
		for i := range 8 {
			plain[k][i] = basisSign(i, i^k, 8)
			conjugate[k][i] = conjugateSign(i) * plain[k][i]
		}
	}
	return plain, conjugate
}()

// component sets dst to component k of the product of a and b.
func (t *signTable) component(dst *Vec, k int, a, b []Vec) {
	scale1(dst, &a[0], &b[k])
	for i := 1; i < len(a); i++ {
		x, y := &a[i], &b[i^k]
		if t[k][i] > 0 {
			for l := range Width {
				dst[l] += times(x[l], y[l])
			}
		} else {
			for l := range Width {
				dst[l] -= times(x[l], y[l])
			}
		}
	}
}

func scale1(dst, a, b *Vec) {
	for l := range Width {
		dst[l] = a[l] * b[l]
	}
}

func mul(dst, a, b []Vec) {
	for k := range dst {
		plainSigns.component(&dst[k], k, a, b)
	}
}

func addInner(dst, a, b []Vec) {
	var term Vec
	for j := 0; j < len(a); j += 8 {
		for k := range 8 {
			conjugateSigns.component(&term, k, a[j:j+8], b[j:j+8])
			for l := range Width {
				dst[k][l] += term[l]
			}
		}
	}
}

func subProducts(dst, a, t []Vec) {
	var term Vec
	for j := 0; j < len(a); j += 8 {
		for k := range 8 {
			plainSigns.component(&term, k, a[j:j+8], t)
			for l := range Width {
				dst[j+k][l] -= term[l]
			}
		}
	}
}
