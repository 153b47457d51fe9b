package decode

import (
	"math"
	"testing"
)

func llr(x int) float64 { return float64(x) / one }

func TestTanhHalf(t *testing.T) {
	for x := math.MinInt16 + 1; x <= math.MaxInt16; x++ {
		got := tanhHalf(int16(x))
		if want := math.Tanh(llr(x) / 2); math.Abs(float64(got)/(1<<15)-want) > 0.006 || got != -tanhHalf(int16(-x)) {
			t.Fatalf("tanhHalf(%v) = %d/2¹⁵, want %v and an odd function", llr(x), got, want)
		}
	}
}

func TestTwiceAtanh(t *testing.T) {
	for p := -math.MaxInt16; p <= math.MaxInt16; p++ {
		got, want := llr(int(twiceAtanh(int16(p)))), 2*math.Atanh(float64(p)/(1<<15))
		if math.Abs(want) <= 3 && math.Abs(got-want) > 0.04*math.Abs(want)+llr(1) ||
			math.Abs(want) > 3 && (got/want > 1.04 || got*math.Copysign(1, want) < 2.9) {
			t.Fatalf("twiceAtanh(%d/2¹⁵) = %v, want %v", p, got, want)
		}
	}
}

func TestPackKeepsBothProducts(t *testing.T) {
	largest := tanhHalf(tanhEnd)
	for a := -int(largest); a <= int(largest); a += 51 {
		for b := -int(largest); b <= int(largest); b += 85 {
			pair := pack(int16(a), int16(b))
			if math.Abs(float64(int(pair)-a)) > 0.02*(1<<15) || math.Abs(float64(int(second(pair))-b)) > 0.02*(1<<15) {
				t.Fatalf("%d and %d came back as %d and %d", a, b, pair, second(pair))
			}
		}
	}
}

func boxPlus(a, b int16) int16 {
	var result vector
	lookups().boxPlus(&result, &vector{a}, &vector{b})
	return result[0]
}

func TestBoxPlus(t *testing.T) {
	for a := -maxInput; a <= maxInput; a += 17 {
		for b := -maxInput; b <= maxInput; b += 23 {
			want := 2 * math.Atanh(math.Tanh(llr(a)/2)*math.Tanh(llr(b)/2))
			if got := llr(int(boxPlus(int16(a), int16(b)))); math.Abs(got-want) > 0.025 {
				t.Fatalf("boxPlus(%v, %v) = %v, want %v", llr(a), llr(b), got, want)
			}
		}
	}
}

// Core checks and the lanes beyond the lift rely on these being exact.
func TestBoxPlusOfCertaintyAndOfNothing(t *testing.T) {
	for x := int16(-maxInput); x <= maxInput; x++ {
		if boxPlus(certain, x) != x || boxPlus(x, -certain) != -x || boxPlus(0, x) != 0 {
			t.Fatalf("at %d: %d, %d and %d", x, boxPlus(certain, x), boxPlus(x, -certain), boxPlus(0, x))
		}
	}
}
