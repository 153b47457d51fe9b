package decode

// kernels are the inner loops. Every set gives the same results as the portable one.
type kernels struct {
	weakRow, mediumRow func(beliefs []int16, edges []edge, row []vector, lift int)
	gather             func(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int)
	scatter            func(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int)

	// These take whole vectors only.
	quantize  func(dst []int16, soft []float32, scale float32, flips []byte)
	blend     func(values []int16, linear, curved int16)
	signs     func(dst []byte, values []int16)
	magnitude func(values []int16) uint64
}

var portable = kernels{weakRow, mediumRow, gather, scatter, quantize, blend, signs, magnitude}
