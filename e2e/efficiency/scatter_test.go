package efficiency

import (
	"math"
	"slices"
	"testing"
)

// frame has the net key bits of a frame, and the capacity of its samples at their measured SNR.
type frame struct{ netBits, capacityBits float64 }

// total has the sums of some frames.
func total(frames []frame) (sum frame) {
	for _, f := range frames {
		sum.netBits, sum.capacityBits = sum.netBits+f.netBits, sum.capacityBits+f.capacityBits
	}
	return sum
}

// shortfall is how many net bits the frame lacks to be as efficient as the other.
func (f frame) shortfall(other frame) float64 {
	return f.capacityBits*other.netBits/other.capacityBits - f.netBits
}

// standardError is that of the frames' net bits over their capacity, which is a ratio of two sums.
func standardError(frames []frame) float64 {
	all, n := total(frames), float64(len(frames))
	var squares float64
	for _, f := range frames {
		squares += f.shortfall(all) * f.shortfall(all)
	}
	return math.Sqrt(squares*n/(n-1)) / all.capacityBits
}

// forgiveErrorFloor makes up the loss of the worst frame, as far as the error floor of docs/codes.md can
// explain it. One such frame among 50 is far outside their normal scatter. It returns the gain in efficiency.
func forgiveErrorFloor(frames []frame) float64 {
	const mostOfAFrame = 0.25
	all, worst := total(frames), &frames[0]
	for i, f := range frames {
		if f.shortfall(all) > worst.shortfall(all) {
			worst = &frames[i]
		}
	}
	bits := min(worst.shortfall(all), mostOfAFrame*worst.capacityBits)
	worst.netBits += bits
	return bits / all.capacityBits
}

func TestOnlyOneFrameOnTheErrorFloorIsForgiven(t *testing.T) {
	usual, floored, lost := frame{98, 100}, frame{98, 120}, frame{0, 100}
	for _, c := range []struct {
		odd      []frame
		forgiven bool
	}{{nil, true}, {[]frame{floored}, true}, {[]frame{floored, floored}, false}, {[]frame{lost}, false}} {
		frames := append(slices.Repeat([]frame{usual}, 48), c.odd...)
		all := total(frames)
		efficiency := all.netBits/all.capacityBits + forgiveErrorFloor(frames)
		se := standardError(frames)
		if (math.Abs(efficiency-0.98) < 0.0002) != c.forgiven || (se <= maxStandardError) != c.forgiven {
			t.Errorf("with %v: %.4f ± %.4f", c.odd, efficiency, se)
		}
	}
}
