package condition

import "math"

const (
	// significance is how many standard errors from zero an estimate must be to count.
	significance = 5.3
	// roundingStep is the grid, in standard errors, to which a correction is rounded.
	// The corrected samples then have at most 2.1 times their ideal density, which
	// bitsPerCorrection covers; docs/conditioning.md has the argument.
	roundingStep      = 2
	bitsPerCorrection = 2
	// maxQuadratureCorrelation is where two quadratures count as copies of one signal.
	maxQuadratureCorrelation = 0.9
)

// units brings one quadrature to a size of about 1: (sample − centre)·scale.
type units struct{ centre, scale float64 }

// moments describes the two quadratures of a stretch, in their units.
type moments struct {
	units       [2]units
	count       [2]float64
	mean        [2]float64
	deviation   [2]float64
	correlation float64 // between the two samples of a symbol
	kurtosis    float64 // in excess of a Gaussian's
}

// measure takes the moments of x. In quadrature q, blanked[q] samples have been
// set to the centre and do not count.
func measure(x []float64, u [2]units, blanked [2]int) moments {
	m := moments{units: u}
	m.count = [2]float64{float64((len(x)+1)/2 - blanked[0]), float64(len(x)/2 - blanked[1])}
	sums, cross := powerSums(x, u)
	for q, sum := range sums {
		n := m.count[q]
		mean, square := sum[0]/n, sum[1]/n
		variance := square - mean*mean
		m.mean[q] = mean
		if variance > 0 {
			m.deviation[q] = math.Sqrt(variance)
			// The third moment about the mean is taken as zero; the centre is close to the mean.
			fourth := sum[2]/n - mean*mean*(6*variance+mean*mean)
			m.kurtosis += (fourth/(variance*variance) - 3) / 2
		}
	}
	if product := m.deviation[0] * m.deviation[1]; product > 0 {
		m.correlation = (cross/m.symbols() - m.mean[0]*m.mean[1]) / product
	}
	return m
}

func (m moments) symbols() float64 { return min(m.count[0], m.count[1]) }

// powerSums returns each quadrature's sums of first, second and fourth powers,
// and the sum of the two quadratures' products.
func powerSums(x []float64, u [2]units) (sums [2][3]float64, cross float64) {
	var a1, a2, a4, b1, b2, b4 float64
	centreA, scaleA, centreB, scaleB := u[0].centre, u[0].scale, u[1].centre, u[1].scale
	for i := 1; i < len(x); i += 2 {
		a, b := (x[i-1]-centreA)*scaleA, (x[i]-centreB)*scaleB
		a1, b1, cross = a1+a, b1+b, cross+a*b
		a, b = a*a, b*b
		a2, b2 = a2+a, b2+b
		a4, b4 = a4+a*a, b4+b*b
	}
	if len(x)%2 == 1 {
		a := (x[len(x)-1] - centreA) * scaleA
		a1, a2, a4 = a1+a, a2+a*a, a4+a*a*a*a
	}
	return [2][3]float64{{a1, a2, a4}, {b1, b2, b4}}, cross
}

// correction is the affine map from a symbol to its conditioned form:
// matrix·(symbol − centre) + shift.
type correction struct {
	centre [2]float64
	matrix [2][2]float64
	shift  [2]float64

	// What the map removes; zero where that was not significant.
	offset      float64 // the larger of the two, in standard deviations
	logRatio    float64 // of the two standard deviations
	correlation float64
}

func (c correction) centres() bool  { return c.offset != 0 }
func (c correction) balances() bool { return c.logRatio != 0 || c.correlation != 0 }

// correct removes a significant offset and imbalance, each only to the nearest
// multiple of roundingStep standard errors, and scales the total power to 1.
func correct(m moments) correction {
	var c correction
	standardError := 1 / math.Sqrt(m.symbols())
	mixing := c.balance(m, standardError)

	var offset, left [2]float64
	for q, u := range m.units {
		if m.deviation[q] > 0 {
			offset[q] = (u.centre*u.scale + m.mean[q]) / m.deviation[q]
		}
	}
	for q, row := range mixing {
		left[q] = row[0]*offset[0] + row[1]*offset[1]
	}
	if max(math.Abs(left[0]), math.Abs(left[1]), math.Abs(left[0]+left[1])/math.Sqrt2) > significance*standardError {
		c.offset = max(math.Abs(offset[0]), math.Abs(offset[1]))
		for q := range left {
			left[q] = math.Remainder(left[q], roundingStep*standardError)
		}
	}

	// The link shows every block's norm. Scaling by anything but the total power
	// would make the sum of those norms an equation on the samples.
	var power, count float64
	for q, row := range mixing {
		if m.deviation[q] > 0 {
			power += m.count[q] * (row[0]*row[0] + row[1]*row[1] + 2*row[0]*row[1]*m.correlation + left[q]*left[q])
			count += m.count[q]
		}
	}
	for q, row := range mixing {
		c.centre[q] = m.units[q].centre
		if m.deviation[q] == 0 {
			continue
		}
		gain := math.Sqrt(count / power)
		c.shift[q] = gain * left[q]
		for from, weight := range row {
			if weight != 0 {
				c.matrix[q][from] = gain * weight / m.deviation[from] * m.units[from].scale
				c.shift[q] -= gain * weight / m.deviation[from] * m.mean[from]
			}
		}
	}
	return c
}

// balance returns the matrix to apply to a symbol whose quadratures have each
// been brought to unit variance. It puts back the imbalance that is not corrected.
func (c *correction) balance(m moments, standardError float64) [2][2]float64 {
	if m.deviation[0] == 0 || m.deviation[1] == 0 {
		return [2][2]float64{{1, 0}, {0, 1}}
	}
	left := math.Log(m.deviation[0]/m.deviation[1]) + math.Log(m.units[1].scale) - math.Log(m.units[0].scale)
	var fisherZ float64 // has the same standard error at any correlation
	if math.Abs(m.correlation) <= maxQuadratureCorrelation {
		fisherZ = math.Atanh(m.correlation)
	}
	if max(math.Abs(left), math.Abs(fisherZ)) > significance*standardError {
		step := roundingStep * standardError
		c.logRatio, c.correlation = left, math.Tanh(step*math.Round(fisherZ/step))
		left = math.Remainder(left, step*math.Sqrt(1-c.correlation*c.correlation))
	}
	// The symmetric square root mixes the quadratures least.
	sum, difference := 1/math.Sqrt(1+c.correlation), 1/math.Sqrt(1-c.correlation)
	own, other := (sum+difference)/2, (sum-difference)/2
	even, odd := math.Exp(left/2), math.Exp(-left/2)
	return [2][2]float64{{own * even, other * odd}, {other * even, own * odd}}
}

func (c correction) apply(dst []float32, x []float64) {
	dst = dst[:len(x)]
	centreA, centreB, shiftA, shiftB := c.centre[0], c.centre[1], c.shift[0], c.shift[1]
	aa, ab, ba, bb := c.matrix[0][0], c.matrix[0][1], c.matrix[1][0], c.matrix[1][1]
	for i := 1; i < len(x); i += 2 {
		a, b := x[i-1]-centreA, x[i]-centreB
		dst[i-1] = float32(aa*a + ab*b + shiftA)
		dst[i] = float32(ba*a + bb*b + shiftB)
	}
	if last := len(x) - 1; last%2 == 0 {
		dst[last] = float32(aa*(x[last]-centreA) + shiftA)
	}
}
