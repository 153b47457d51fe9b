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

func TestBfloat16RoundsToTheNearest(t *testing.T) {
	const guard = 77
	for value, want := range map[float32]float32{
		1: 1, 1 + 0x1p-9: 1, 1 + 0x3p-9: 1 + 0x1p-7, -2 + 0x1p-9: -2, 0x1p-100: 0x1p-100, math.MaxFloat32: float32(math.Inf(1)),
	} {
		for length := 1; length < 3*step; length++ {
			short, back := slices.Repeat([]uint16{guard}, length+1), slices.Repeat([]float32{guard}, length+1)
			ToBfloat16(short[:length], slices.Repeat([]float32{value}, length))
			FromBfloat16(back[:length], short)
			if short[length] != guard || !slices.Equal(back, append(slices.Repeat([]float32{want}, length), guard)) {
				t.Fatalf("%v came back as %v", value, back)
			}
		}
	}
}

func TestWidenSumRoundsEachStep(t *testing.T) {
	const factor = 0.17
	for length := range 3 * step {
		x, z, got, want := make([]float32, length), make([]float32, length), make([]float64, length+1), make([]float64, length+1)
		for i := range x {
			x[i], z[i] = float32(math.Sin(float64(i+1))), float32(math.Cos(float64(i)))
			want[i] = float64(float32(factor*x[i]) + z[i])
		}
		if WidenSum(got[:length], x, factor, z); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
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
