//go:build !purego

package decode

import "github.com/crossrot/crossrot/internal/kernel"

// The loops outside the iteration are too short to gain from wider vectors.
var (
	avx2   = kernels{weakRowAVX2, mediumRowAVX2, gatherAVX2, scatterAVX2, quantizeAVX2, blendAVX2, signsAVX2, magnitudeAVX2}
	avx512 = kernels{weakRowAVX512, mediumRowAVX512, gatherAVX512, scatterAVX512, quantizeAVX2, blendAVX2, signsAVX2, magnitudeAVX2}
)

func kernelsFor(k kernel.Kernel) *kernels {
	switch k {
	case kernel.AVX512:
		return &avx512
	case kernel.AVX2:
		return &avx2
	default:
		return &portable
	}
}

// constants is read by the assembly, in the order that its generator lists.
var constants = [...]vector{
	filled(tanhEnd), filled(-tanhEnd), tanhSlopes, tanhBases,
	byteTable(tanhSlopes, 0), byteTable(tanhBases, tanhSegmentBits), filled(-1 << 15),
	filled(atanhLinear), filled(atanhQuintic), filled(toByte), filled(fromByte),
	filled(maxInput), filled(-maxInput), filled(correctionEnd), filled(correctionScale),
	filled(maxChannel), counting(func(i int) int16 { return int16(i) }), counting(func(i int) int16 { return 1 << (i % 16) }),
}

var _ = &constants // linters do not read assembly

// byteTable packs the first 16 entries of a table into bytes, and repeats them as VPSHUFB needs.
func byteTable(table vector, shift int) vector {
	return counting(func(i int) int16 { return table[2*i%16]>>shift | table[2*i%16+1]>>shift<<8 })
}

// Each of these equals the portable function of the same name.

//go:noescape
func weakRowAVX2(beliefs []int16, edges []edge, row []vector, lift int, ahead *vector, aheadStride int)

//go:noescape
func weakRowAVX512(beliefs []int16, edges []edge, row []vector, lift int, ahead *vector, aheadStride int)

//go:noescape
func mediumRowAVX2(beliefs []int16, edges []edge, row []vector, lift int, ahead *vector, aheadStride int)

//go:noescape
func mediumRowAVX512(beliefs []int16, edges []edge, row []vector, lift int, ahead *vector, aheadStride int)

//go:noescape
func gatherAVX2(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int)

//go:noescape
func gatherAVX512(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int)

//go:noescape
func scatterAVX2(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int)

//go:noescape
func scatterAVX512(after, before []vector, beliefs []int16, e *edge, messages []vector, stride, lift int)

//go:noescape
func quantizeAVX2(dst []int16, soft []float32, scale float32, flips []byte)

//go:noescape
func blendAVX2(values []int16, linear, curved int16)

//go:noescape
func signsAVX2(dst []byte, values []int16)

//go:noescape
func magnitudeAVX2(values []int16) uint64
