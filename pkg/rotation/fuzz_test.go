package rotation

import (
	"encoding/binary"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// FuzzCorrelate feeds Alice any coefficients and norms. Both are repeated to the right length, or nearly all inputs
// would stop at the first check. She must refuse bad norms, and otherwise get what the twin gets.
func FuzzCorrelate(f *testing.F) {
	rotations := make([]*Rotation, len(smallConfigs))
	for i, c := range smallConfigs {
		rotations[i] = mustNew(f, c)
		noPivot := append(make([]byte, 8), randomBytes(seeded(1), 300)...)
		for _, coefficients := range [][]byte{{0}, {128}, {127, 128, 1}, noPivot} {
			f.Add(uint8(i), uint16(17*c.Dim+3), coefficients, binary.LittleEndian.AppendUint32(nil, math.Float32bits(8)))
		}
		for _, norm := range []float32{0, 1e-44, math.MaxFloat32, -1, inf, nan} {
			f.Add(uint8(i), uint16(2*c.Dim), noPivot, binary.LittleEndian.AppendUint32(nil, math.Float32bits(norm)))
		}
	}
	samples := normals(seeded(1), 4096)
	f.Fuzz(func(t *testing.T, config uint8, length uint16, coefficients, norms []byte) {
		if len(coefficients) == 0 || len(norms) < 4 {
			return
		}
		r, x := rotations[int(config)%len(rotations)], samples[:int(length)%len(samples)]
		m, dst, valid := newMessage(r, len(x)), make([]float32, len(x)), true
		for i := range m.coefficients {
			m.coefficients[i] = coefficients[i%len(coefficients)]
		}
		for i := range m.norms {
			m.norms[i] = math.Float32frombits(binary.LittleEndian.Uint32(norms[i%(len(norms)/4)*4:]))
			valid = valid && m.norms[i] >= 0 && m.norms[i] < inf
		}
		if err := r.Correlate(dst, coefficients, m.norms, x); err == nil && len(coefficients) != len(m.coefficients) {
			t.Fatal("accepted the wrong number of coefficients")
		}
		err := r.Correlate(dst, m.coefficients, m.norms, x)
		if !valid {
			wantError(t, err, "norm of block")
			return
		}
		want := twinCorrelate(r.config, m, x)
		if err != nil {
			if floats.Norm(want, math.Inf(1)) < math.MaxFloat32/2 {
				t.Fatalf("refused results that fit float32: %v", err)
			}
			return
		}
		for i, b := range twinBlocks(r.config, len(x)) {
			tolerance := 1e-5*float64(m.norms[i])*floats.Norm(b.of(x), 2) + 1e-42
			if miss := floats.Distance(b.of(dst), want[b.start:][:b.dim], 2); !(miss <= tolerance) {
				t.Fatalf("block %d is %g from the twin's", i, miss)
			}
		}
	})
}
