package condition

import (
	"errors"
	"math"
	"slices"
)

// surveySize is how many samples of a quadrature are sorted. Two of them coincide
// often enough to show a grid of up to 10⁵ steps to a standard deviation.
const surveySize = 2048

var (
	errConstant = errors.New("the samples of a quadrature are constant, or nearly all the same")
	errScale    = errors.New("the samples' standard deviation is outside 1e-200 to 1e200")
)

// survey is a first, robust look at one quadrature, from a subset of its samples.
type survey struct {
	centre, deviation float64
	low, high         float64 // the subset's range
	grid              grid
}

func (s survey) units() units { return units{centre: s.centre, scale: 1 / s.deviation} }

// takeSurvey surveys x[0], x[2], x[4] and so on. scratch has room for surveySize values.
func takeSurvey(x, scratch []float64) (survey, error) {
	subset := scratch[:0]
	stride := 2 * (len(x)/(2*surveySize) + 1)
	for i := 0; i < len(x); i += stride {
		if i < 2 || x[i] != x[i-2] { // a run of one value counts once
			subset = append(subset, x[i])
		}
	}
	if len(subset) < minStretch/8 {
		return survey{}, errConstant
	}
	slices.Sort(subset)
	s := survey{low: subset[0], high: subset[len(subset)-1]}
	s.centre, s.deviation = winsorisedMoments(subset)
	switch {
	case s.deviation == 0:
		return survey{}, errConstant
	case !(s.deviation > 1e-200 && s.deviation < 1e200):
		return survey{}, errScale
	}
	s.grid = findGrid(subset, s.deviation)
	return s, nil
}

// winsorisedMoments returns the mean and standard deviation of sorted after
// pulling in the outer 1 % on each side, so that spikes do not move them.
func winsorisedMoments(sorted []float64) (mean, deviation float64) {
	const gaussianShrinkage = 0.982
	cut := len(sorted) / 100
	low, high := sorted[cut], sorted[len(sorted)-1-cut]
	if low == high {
		return low, 0
	}
	var sum, squares float64
	for _, v := range sorted {
		v = (min(max(v, low), high) - low) / (high - low)
		sum, squares = sum+v, squares+v*v
	}
	n := float64(len(sorted))
	mean = sum / n
	return low + mean*(high-low), math.Sqrt(squares/n-mean*mean) * (high - low) / gaussianShrinkage
}
