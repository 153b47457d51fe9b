//go:build !race

// Under the race detector, sync.Pool drops items on purpose.

package rotation

import "testing"

func TestCallsDoNotAllocate(t *testing.T) {
	forEach(t, smallConfigs, func(t *testing.T, r *Rotation, random *Random) {
		n := 18*r.config.Dim - 1
		y, key, dst, m := make([]float32, n), randomKey(random, n), make([]float32, n), newMessage(r, n)
		allocations := testing.AllocsPerRun(10, func() {
			random.Normals(y[r.config.Dim:])
			if r.Rotate(m.coefficients, m.norms, y, key, random) != nil || r.Correlate(dst, m.coefficients, m.norms, y) != nil {
				t.Fatal("a call failed")
			}
		})
		if allocations != 0 {
			t.Errorf("%g allocations a run", allocations)
		}
	})
}
