// Package recording reduces Bob's calibration recordings to the figures that a key block's header carries.
package recording

import (
	"cmp"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/pb"
)

// Kind says which recording it is.
type Kind string

// Both are without a signal: with the local oscillator on, and with it off.
const (
	Vacuum Kind = "vacuum"
	Dark   Kind = "dark"
)

const (
	// stretchSamples are centred together, as Bob's samples are. An offset that wanders would
	// otherwise count as vacuum noise, and hide as much excess noise.
	stretchSamples = 1 << 20
	fewestSamples  = 16
	openingSamples = 64
)

// Digitiser describes the two recordings of one detector. The vacuum must come first, since it bounds the step.
// A dark recording may lie on a single code, and alone it could not tell a glitch from the next code.
type Digitiser struct {
	widestStep float64 // 0 if unknown
}

// Given describes a recording by its variance and its length. An infinite length takes the variance as exact.
func (d *Digitiser) Given(k Kind, variance, length float64) (*pb.Recording, error) {
	if k == Vacuum && variance > 0 {
		d.widestStep = math.Sqrt(variance) / 2 // a coarser digitiser must show its step in samples
	}
	switch {
	case !(variance >= 0) || math.IsInf(variance, 1):
		return nil, fault.Input("the variance of the %s recording is %v: it must be 0 or more", k, variance)
	case math.IsInf(length, 1):
		return &pb.Recording{Variance: variance, Exact: true}, nil
	case !(length >= 2 && length <= 1<<53) || length != math.Floor(length):
		return nil, fault.Input("the length of the %s recording is %v: it must be a whole number from 2 up, or infinite to take the variance as exact", k, length)
	}
	return &pb.Recording{Variance: variance, Samples: int64(length)}, nil
}

// Measure calls read until it returns io.EOF. It refuses what is not steady white Gaussian noise: any
// other power would pass for shot noise or for trusted noise, and either lengthens the key.
func (d *Digitiser) Measure(k Kind, read func([]float64) (int, error)) (*pb.Recording, error) {
	var s survey
	stretch := make([]float64, stretchSamples)
	for filled, ended := 0, false; !ended; {
		n, err := read(stretch[filled:])
		if ended = errors.Is(err, io.EOF); err != nil && !ended {
			return nil, err
		}
		if filled += n; filled == len(stretch) || ended {
			if k == Vacuum {
				d.boundStep(stretch[:filled])
			}
			s.add(stretch[:filled])
			filled = 0
		}
	}
	return s.describe(k, d.widestStep)
}

// boundStep takes the piece with the widest step, since a joint between two files can fake a narrow one.
func (d *Digitiser) boundStep(vacuum []float64) {
	// Printed digits can make one step twice as wide as another.
	const pieceSamples, allowance = 4096, 2.5
	for piece := range slices.Chunk(vacuum, pieceSamples) {
		// A short piece overstates the step, so it counts only if there is no other.
		if len(piece) == pieceSamples || d.widestStep == 0 && len(piece) >= fewestSamples {
			d.widestStep = max(d.widestStep, allowance*leastChange(piece, 0), allowance*leastChange(piece[1:], 0))
		}
	}
}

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
