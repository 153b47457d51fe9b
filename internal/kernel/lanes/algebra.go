package lanes

// The products follow the Cayley–Dickson rule (a, b)·(c, d) = (a·c − conj(d)·b, d·a + b·conj(c)). They are written out
// because that keeps the operands in registers.

func mul(dst, a, b []Vec) {
	switch len(dst) {
	case 1:
		scale(dst, b, &a[0])
	case 2:
		mulComplex((*[2]Vec)(dst), (*[2]Vec)(a), (*[2]Vec)(b))
	case 4:
		mulQuaternions((*[4]Vec)(dst), (*[4]Vec)(a), (*[4]Vec)(b))
	default:
		mulOctonions((*[8]Vec)(dst), (*[8]Vec)(a), (*[8]Vec)(b), 1)
	}
}

func mulComplex(dst, a, b *[2]Vec) {
	for l := range Width {
		a0, a1 := a[0][l], a[1][l]
		b0, b1 := b[0][l], b[1][l]
		dst[0][l] = times(a0, b0) - times(a1, b1)
		dst[1][l] = times(a0, b1) + times(a1, b0)
	}
}

func mulQuaternions(dst, a, b *[4]Vec) {
	for l := range Width {
		a0, a1, a2, a3 := a[0][l], a[1][l], a[2][l], a[3][l]
		b0, b1, b2, b3 := b[0][l], b[1][l], b[2][l], b[3][l]
		dst[0][l] = times(a0, b0) - times(a1, b1) - times(a2, b2) - times(a3, b3)
		dst[1][l] = times(a0, b1) + times(a1, b0) + times(a2, b3) - times(a3, b2)
		dst[2][l] = times(a0, b2) - times(a1, b3) + times(a2, b0) + times(a3, b1)
		dst[3][l] = times(a0, b3) + times(a1, b2) - times(a2, b1) + times(a3, b0)
	}
}

// mulOctonions multiplies the imaginary part of a by sign first, so −1 gives conj(a)·b.
func mulOctonions(dst, a, b *[8]Vec, sign float32) {
	for l := range Width {
		a0, a1, a2, a3, a4, a5, a6, a7 := a[0][l], sign*a[1][l], sign*a[2][l], sign*a[3][l], sign*a[4][l], sign*a[5][l], sign*a[6][l], sign*a[7][l]
		b0, b1, b2, b3, b4, b5, b6, b7 := b[0][l], b[1][l], b[2][l], b[3][l], b[4][l], b[5][l], b[6][l], b[7][l]
		dst[0][l] = times(a0, b0) - times(a1, b1) - times(a2, b2) - times(a3, b3) - times(a4, b4) - times(a5, b5) - times(a6, b6) - times(a7, b7)
		dst[1][l] = times(a0, b1) + times(a1, b0) + times(a2, b3) - times(a3, b2) + times(a4, b5) - times(a5, b4) - times(a6, b7) + times(a7, b6)
		dst[2][l] = times(a0, b2) - times(a1, b3) + times(a2, b0) + times(a3, b1) + times(a4, b6) + times(a5, b7) - times(a6, b4) - times(a7, b5)
		dst[3][l] = times(a0, b3) + times(a1, b2) - times(a2, b1) + times(a3, b0) + times(a4, b7) - times(a5, b6) + times(a6, b5) - times(a7, b4)
		dst[4][l] = times(a0, b4) - times(a1, b5) - times(a2, b6) - times(a3, b7) + times(a4, b0) + times(a5, b1) + times(a6, b2) + times(a7, b3)
		dst[5][l] = times(a0, b5) + times(a1, b4) - times(a2, b7) + times(a3, b6) - times(a4, b1) + times(a5, b0) - times(a6, b3) + times(a7, b2)
		dst[6][l] = times(a0, b6) + times(a1, b7) + times(a2, b4) - times(a3, b5) - times(a4, b2) + times(a5, b3) + times(a6, b0) - times(a7, b1)
		dst[7][l] = times(a0, b7) - times(a1, b6) + times(a2, b5) + times(a3, b4) - times(a4, b3) - times(a5, b2) + times(a6, b1) + times(a7, b0)
	}
}

func addInner(dst, a, b []Vec) {
	var term [8]Vec
	for j := 0; j < len(a); j += 8 {
		mulOctonions(&term, (*[8]Vec)(a[j:]), (*[8]Vec)(b[j:]), -1)
		for k := range term {
			sum := &dst[k]
			for l := range Width {
				sum[l] += term[k][l]
			}
		}
	}
}

func subProducts(dst, a, t []Vec) {
	var term [8]Vec
	for j := 0; j < len(a); j += 8 {
		mulOctonions(&term, (*[8]Vec)(a[j:]), (*[8]Vec)(t), 1)
		for k := range term {
			rest := &dst[j+k]
			for l := range Width {
				rest[l] -= term[k][l]
			}
		}
	}
}
