package recording

import (
	"cmp"
	"math"
	"slices"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/pb"
)

const openingSamples = 64

// survey is what the stretches so far have shown.
type survey struct {
	samples     int64
	quadratures [2]quadrature
	products    float64
	spectrum    spectrum
	// opening is the first samples, if they are too varied to come again by chance.
	opening []float64
	looped  bool
}

// add overwrites x.
func (s *survey) add(x []float64) {
	var opening []float64
	later := x
	if s.samples == 0 && len(x) > openingSamples {
		opening, later = slices.Clone(x[:openingSamples]), x[1:]
		s.opening = opening
	}
	s.looped = s.looped || s.opening != nil && contains(later, s.opening)

	var dither [2]float64 // makes noise on a few codes nearly Gaussian, as the spectrum's tests need
	for i := range min(2, len(x)) {
		if q := &s.quadratures[i]; q.coarse(q.add(x[i:])) {
			dither[i] = cmp.Or(q.step, 1)
		}
	}
	if opening != nil && min(dither[0], dither[1]) > 0 {
		s.opening, s.looped = nil, false
	}
	for i := 1; i < len(x); i += 2 {
		s.products += x[i-1] * x[i]
	}
	s.spectrum.add(x, dither)
	s.samples += int64(len(x))
}

func contains(x, part []float64) bool {
	for i := range len(x) - len(part) + 1 {
		if x[i] == part[0] && slices.Equal(x[i:i+len(part)], part) {
			return true
		}
	}
	return false
}

// flaw says how the recording differs from steady white Gaussian noise, if it does.
func (s *survey) flaw(widestStep float64) string {
	if s.looped {
		return "repeats itself"
	}
	p, q := &s.quadratures[0], &s.quadratures[1]
	return cmp.Or(p.glitch(), q.glitch(), p.jumps(widestStep), q.jumps(widestStep), s.spectrum.colour(),
		p.unsteadiness(), q.unsteadiness(), p.tails(), q.tails())
}

func (s *survey) describe(k Kind, widestStep float64) (*pb.Recording, error) {
	p, q := &s.quadratures[0], &s.quadratures[1]
	a, b := p.variance(), q.variance()
	switch {
	case s.samples < fewestSamples:
		return nil, fault.Input("the %s recording has %d samples: it should be about as long as the key block", k, s.samples)
	case !(a+b <= math.MaxFloat64):
		return nil, fault.New(fault.BadSamples, "the %s recording has a sample that is NaN, infinite or too large to square", k)
	case a+b == 0:
		return &pb.Recording{Samples: s.samples}, nil
	// Dark noise below a step may leave one quadrature on one code.
	case min(a, b) == 0 && (k == Vacuum || !p.coarse(a) || !q.coarse(b)):
		return nil, fault.New(fault.BadSamples, "one quadrature of the %s recording is constant: record both, as in Bob's samples", k)
	}
	if flaw := s.flaw(widestStep); flaw != "" {
		return nil, fault.New(fault.BadSamples, "the %s recording %s, which could make the key longer than is safe: "+
			"it must be steady white Gaussian noise, so remove the cause and record it again", k, flaw)
	}
	r := &pb.Recording{Variance: (a + b) / 2, Samples: s.samples, Imbalance: (a - b) / (a + b)}
	if min(a, b) == 0 {
		r.Imbalance = math.Nextafter(r.GetImbalance(), 0) // a header allows only less than 1
	} else {
		r.Correlation = s.products / math.Sqrt(p.squares) / math.Sqrt(q.squares)
	}
	return r, nil
}
