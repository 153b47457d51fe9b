// Package recording reduces Bob's calibration recordings to the figures that a key block's header carries.
package recording

import (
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
)

// Input is a recording's samples, or else its variance and its length. The zero Input was not given.
type Input struct {
	// Read is called until it returns io.EOF.
	Read func([]float64) (int, error)
	// An infinite Length takes the Variance as exact.
	Variance, Length float64
}

// Describe enters the two recordings of one detector in a key block, with nil for one that was not given.
// It refuses samples that are not steady white Gaussian noise: any other power would pass for shot
// noise or for trusted noise, and either lengthens the key.
func Describe(block *pb.KeyBlock, vacuum, dark Input) (err error) {
	var d digitiser
	if block.Vacuum, err = d.describe(Vacuum, vacuum); err == nil {
		block.Dark, err = d.describe(Dark, dark)
	}
	return err
}

// CheckFigures refuses a variance or a length that no recording can have.
func CheckFigures(k Kind, variance, length float64) error {
	switch {
	case !(variance >= 0) || math.IsInf(variance, 1):
		return fault.Input("the variance of the %s recording is %v: it must be 0 or more", k, variance)
	case !math.IsInf(length, 1) && (!(length >= 2 && length <= 1<<53) || length != math.Floor(length)):
		return fault.Input("the length of the %s recording is %v: it must be a whole number from 2 up, or infinite to take the variance as exact", k, length)
	}
	return nil
}

// digitiser carries the bound on the step from the vacuum to the dark recording. That may lie on a
// single code, and alone it could not tell a glitch from the next code.
type digitiser struct {
	widestStep float64 // 0 if unknown
}

func (d *digitiser) describe(k Kind, in Input) (*pb.Recording, error) {
	switch figures := in.Variance != 0 || in.Length != 0; {
	case figures && in.Read != nil:
		return nil, fault.Input("the %s recording has either its samples, or its variance and its length", k)
	case figures:
		return d.given(k, in.Variance, in.Length)
	case in.Read != nil:
		return d.measure(k, in.Read)
	}
	return nil, nil
}

func (d *digitiser) given(k Kind, variance, length float64) (*pb.Recording, error) {
	if err := CheckFigures(k, variance, length); err != nil {
		return nil, err
	}
	if k == Vacuum {
		d.widestStep = math.Sqrt(variance) / 2 // a coarser digitiser must show its step in samples
	}
	if math.IsInf(length, 1) {
		return &pb.Recording{Variance: variance, Exact: true}, nil
	}
	return &pb.Recording{Variance: variance, Samples: int64(length)}, nil
}

func (d *digitiser) measure(k Kind, read func([]float64) (int, error)) (*pb.Recording, error) {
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
func (d *digitiser) boundStep(vacuum []float64) {
	// Printed digits can make one step twice as wide as another.
	const pieceSamples, allowance = 4096, 2.5
	for piece := range slices.Chunk(vacuum, pieceSamples) {
		// A short piece overstates the step, so it counts only if there is no other.
		if len(piece) == pieceSamples || d.widestStep == 0 && len(piece) >= fewestSamples {
			d.widestStep = max(d.widestStep, allowance*leastChange(piece, 0), allowance*leastChange(piece[1:], 0))
		}
	}
}
