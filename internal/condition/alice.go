package condition

import "math"

// Alice writes stretch to dst at unit variance, centred and balanced where the
// offset or imbalance is significant. A constant quadrature gives zeros.
// dst must be at least as long as stretch, whose values must be finite.
func Alice(dst []float32, stretch []float64) {
	dst = dst[:len(stretch)]
	if len(stretch) < 2 {
		clear(dst)
		return
	}
	m := measure(stretch, unitsFromRange(stretch), [2]int{})
	correct(m).apply(dst, stretch)
}

// unitsFromRange maps each quadrature into [-1, 1], so that no sum can overflow.
func unitsFromRange(x []float64) [2]units {
	low0, high0, low1, high1 := x[0], x[0], x[1], x[1]
	for ; len(x) >= 2; x = x[2:] {
		// New extremes are rare, so a branch is cheaper than min and max.
		if a := x[0]; a < low0 || a > high0 {
			low0, high0 = min(low0, a), max(high0, a)
		}
		if b := x[1]; b < low1 || b > high1 {
			low1, high1 = min(low1, b), max(high1, b)
		}
	}
	if len(x) == 1 {
		low0, high0 = min(low0, x[0]), max(high0, x[0])
	}
	return [2]units{unitsSpanning(low0, high0), unitsSpanning(low1, high1)}
}

func unitsSpanning(low, high float64) units {
	scale := 1 / (high/2 - low/2)
	if math.IsInf(scale, 0) {
		scale = 0
	}
	return units{centre: low/2 + high/2, scale: scale}
}
