package convert

import (
	"encoding/binary"
	"math"
	"slices"
	"testing"
)

func TestEveryPlaceAndLength(t *testing.T) {
	const guard = 77
	for _, c := range []struct {
		value         float64
		exact, finite bool
	}{
		{-2.5, true, true}, {math.MaxFloat32, true, true}, {math.SmallestNonzeroFloat32, true, true},
		{0.1, false, true}, {1e-300, false, true}, {math.Inf(-1), true, false}, {math.NaN(), false, false},
	} {
		for length := 1; length < 3*step; length++ {
			for at := range length {
				values, narrow := slices.Repeat([]float64{1}, length), slices.Repeat([]byte{guard}, 4*length+1)
				values[at] = c.value
				exact := Narrow(narrow[:4*length], values)
				wide := slices.Repeat([]float64{guard}, length+1)
				finite := Widen(wide[:length], narrow)
				stored := math.Float32frombits(binary.LittleEndian.Uint32(narrow[4*at:]))
				if exact != c.exact || finite != c.finite || finite && stored != float32(c.value) ||
					exact && !slices.Equal(wide[:length], values) || wide[length] != guard || narrow[4*length] != guard {
					t.Fatalf("%v at %d of %d: exact %v, finite %v, came back as %v", c.value, at, length, exact, finite, wide)
				}
			}
		}
	}
}

func BenchmarkThereAndBack(b *testing.B) {
	wide, narrow := make([]float64, 1<<12), make([]byte, 4<<12)
	for b.Loop() {
		Narrow(narrow, wide)
		Widen(wide, narrow)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(wide)), "ns/sample")
}
