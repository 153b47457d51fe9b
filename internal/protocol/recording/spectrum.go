package recording

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/dsp/fourier"
)

const bins = 1024

// spectrum is the power at each frequency, summed over segments. Two segments share a transform, as its
// real and imaginary parts. So for white noise each transform adds an independent exponential to each bin.
type spectrum struct {
	power      [bins]float64
	transforms float64
	copies     bool // the quadratures could not be evened out
}

// add takes centred samples, and overwrites them. It first evens out the two quadratures, which may be unequal and correlated.
func (s *spectrum) add(x []float64, dither [2]float64) {
	if x = x[:len(x)-len(x)%(2*bins)]; len(x) == 0 {
		return
	}
	if dither != [2]float64{} {
		random := rand.New(rand.NewPCG(uint64(s.transforms), 0)) //nolint:gosec // It only smooths a test, whose verdict should repeat.
		for i := range x {
			x[i] += dither[i&1] * random.NormFloat64()
		}
	}
	var pp, pq, qq float64
	for i := 1; i < len(x); i += 2 {
		pp, pq, qq = pp+x[i-1]*x[i-1], pq+x[i-1]*x[i], qq+x[i]*x[i]
	}
	slope := pq / pp
	rest, symbols := qq-slope*pq, float64(len(x)/2)
	if !(rest > 1e-9*qq) {
		s.copies = true
		return
	}
	pGain, qGain := math.Sqrt(symbols/pp), math.Sqrt(symbols/rest)
	z := make([]complex128, bins)
	for ; len(x) > 0; x = x[2*bins:] {
		a, b := x[:bins], x[bins:2*bins]
		for i := 1; i < bins; i += 2 {
			z[i-1] = complex(pGain*a[i-1], pGain*b[i-1])
			z[i] = complex(qGain*(a[i]-slope*a[i-1]), qGain*(b[i]-slope*b[i-1]))
		}
		for f, c := range fourier.CoefficientsRadix2(z) {
			s.power[f] += real(c)*real(c) + imag(c)*imag(c)
		}
		s.transforms++
	}
}

// colour names the clearest departure from white noise: copied quadratures, a band with too much power, or a correlation.
// A narrow dip passes, such as that of a coupling capacitor. It adds nothing to the variance.
func (s *spectrum) colour() (cause string) {
	if s.copies {
		return "has quadratures that are copies of each other"
	}
	if s.transforms == 0 {
		return ""
	}
	z := make([]complex128, bins)
	for f, p := range s.power {
		z[f] = complex(p, 0)
	}
	z = fourier.CoefficientsRadix2(z)
	total, worst := real(z[0]), nats+math.Log(bins)
	for lag := 1; lag < bins/2; lag++ {
		r := real(z[lag]) / total
		if found := r * r * s.transforms * bins; found > worst {
			worst, cause = found, fmt.Sprintf("has a correlation of %.2g between samples that are %d apart", r, lag)
		}
	}
	for width := 1; width < bins/2; width *= 2 {
		for low := 0; low+width <= bins/2+1; low += max(width/2, 1) {
			var power, count float64
			for f := low; f < low+width; f++ {
				if power, count = power+s.power[f], count+1; f%(bins/2) != 0 {
					power, count = power+s.power[bins-f], count+1
				}
			}
			ratio := power / count / (total / bins)
			if found := surprise(ratio, 2*count*s.transforms); ratio > 1 && found > worst {
				worst, cause = found, fmt.Sprintf("has a line or a band of noise near %.3f cycles a sample", (float64(low)+float64(width-1)/2)/bins)
			}
		}
	}
	return cause
}
