package recording

import (
	"fmt"
	"math"
)

const (
	// Chance fails each test less often than once in e^nats times, and all of them less than once in 10⁶.
	nats = 21
	// A Gaussian lies beyond glitchDeviations once in 4·10¹⁸ samples.
	glitchDeviations = 9
	shortestRun      = 64
)

// quadrature has the sums of every other sample, about each stretch's mean.
type quadrature struct {
	freedom, squares, fourths, peak float64
	// step is the least change between two samples, which is the digitiser's. It is 0 until one is seen.
	step float64
	// scales[i] describes the runs of shortestRun<<i samples.
	scales []runs
}

// runs describes the variances of consecutive runs of one length.
type runs struct {
	count, mean, scatter, least, most float64
	last                              float64
}

// leastChange lowers step to the least change among x[0], x[2] and so on. A step of 0 stands for none yet.
func leastChange(x []float64, step float64) float64 {
	for i := 2; i < len(x); i += 2 {
		if change := math.Abs(x[i] - x[i-2]); (change < step || step == 0) && change > 0 {
			step = change
		}
	}
	return step
}

// add centres x[0], x[2] and so on in place, and returns their variance.
func (q *quadrature) add(x []float64) float64 {
	count, first, mean, step := float64((len(x)+1)/2), x[0], 0.0, leastChange(x, q.step)
	for i := 2; i < len(x); i += 2 {
		mean += x[i] - first // from the first symbol, so that a constant has no variance at all
	}
	mean = first + mean/count
	var squares float64
	for start := 0; start < len(x); start += 2 * shortestRun {
		run, fourths, peak := 0.0, 0.0, q.peak
		for i := start; i < min(start+2*shortestRun, len(x)); i += 2 {
			d := x[i] - mean
			x[i], run, fourths = d, run+d*d, fourths+d*d*d*d
			if d*d > peak {
				peak = d * d
			}
		}
		squares, q.fourths, q.peak = squares+run, q.fourths+fourths, peak
		if start+2*shortestRun-1 <= len(x) {
			q.addRun(0, run/shortestRun)
		}
	}
	q.step, q.freedom, q.squares = step, q.freedom+count-1, q.squares+squares
	return squares / count
}

func (q *quadrature) addRun(scale int, variance float64) {
	if scale == len(q.scales) {
		q.scales = append(q.scales, runs{least: variance})
	}
	r := &q.scales[scale]
	previous, change := r.last, variance-r.mean
	r.count++
	r.mean += change / r.count
	r.scatter += change * (variance - r.mean)
	r.least, r.most, r.last = min(r.least, variance), max(r.most, variance), variance
	if int64(r.count)%2 == 0 {
		q.addRun(scale+1, (previous+variance)/2)
	}
}

func (q *quadrature) variance() float64 { return q.squares / q.freedom }

// coarse reports whether noise of this variance lies on so few codes that it is far from Gaussian.
func (q *quadrature) coarse(variance float64) bool { return variance <= 4*q.step*q.step }

// unrounded is no less than the variance before the digitiser, which rounding to one code can hide.
func (q *quadrature) unrounded() float64 { return q.variance() + q.step*q.step/12 }

func (q *quadrature) farthest() float64 { return glitchDeviations*math.Sqrt(q.unrounded()) + q.step/2 }

func (q *quadrature) glitch() string {
	if math.Sqrt(q.peak) > q.farthest() {
		return fmt.Sprintf("has a glitch beyond %d standard deviations", glitchDeviations)
	}
	return ""
}

// jumps finds the glitches that are a recording's only changes, and so have passed for its step.
func (q *quadrature) jumps(widestStep float64) string {
	if widestStep > 0 && q.step > widestStep && q.coarse(q.variance()) {
		return "changes only by glitches, or by steps too wide for the vacuum's digitiser (whose step only the vacuum's samples can show)"
	}
	return ""
}

// surprise is Chernoff's exponent for a χ² that is ratio times its mean.
func surprise(ratio, freedom float64) float64 { return freedom / 2 * (ratio - 1 - math.Log(ratio)) }

// unsteadiness looks at each scale for one run that stands out, and for many that differ a little.
func (q *quadrature) unsteadiness() string {
	var floor float64 // on a few codes, a run's variance moves by whole steps
	if q.coarse(q.variance()) {
		floor = q.step * q.step
	}
	whole := q.variance() + floor
	for i := len(q.scales) - 1; i >= 0; i-- {
		r, length := q.scales[i], math.Ldexp(shortestRun, i)
		extreme := max(surprise((r.least+floor)/whole, length), surprise((r.most+floor)/whole, length))
		// Laurent and Massart's bound, widened because a short run's variance is skewed.
		scatter, allowed := r.scatter/whole/whole*length/2, r.count+2*math.Sqrt(r.count*nats*(1+6/length))+6*nats
		if extreme > nats+math.Log(r.count) || scatter > allowed {
			return fmt.Sprintf("has a variance that differs between its parts of %.0f samples", 2*length)
		}
	}
	return ""
}

// tails tests the fourth cumulant, which is 0 for a Gaussian.
func (q *quadrature) tails() string {
	v, wide, count := q.variance(), q.unrounded(), q.freedom+1
	rounding := math.Pow(q.step, 4) / 100 // Sheppard's correction is 1/120
	if v < q.step*q.step {
		rounding = math.Pow(q.step, 4) / 7 // two codes that are equally likely give 1/8
	}
	// The last term is for one far sample, which decides in a short recording.
	allowed := rounding + math.Sqrt(2*nats*24/count)*wide*wide + math.Pow(q.farthest(), 4)/count
	if cumulant := q.fourths/count - 3*v*v; math.Abs(cumulant) > allowed {
		return fmt.Sprintf("has tails that are not a Gaussian's (a kurtosis of %.3g, not 3)", 3+cumulant/v/v)
	}
	return ""
}
