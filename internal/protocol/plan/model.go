package plan

import (
	"math"

	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/pkg/ldpc"
	"github.com/crossrot/crossrot/pkg/reconcile"
)

// LowestSNRdB is where the family's last row runs out.
const LowestSNRdB = -18.5

// LowestRepeatedSNRdB is as far as a pilot looks when rows can be repeated.
const LowestRepeatedSNRdB = -27.5

// forecast is what a growing frame can expect of the channel.
type forecast struct {
	capacity float64 // of the rotated channel, in bits a sample
	spread   float64 // the standard error of capacity, as a share
}

func newForecast(t *tracker, dim int) forecast {
	capacity := awgn.BinaryCapacity(t.SNR, dim)
	hopeful := awgn.BinaryCapacity(t.SNR*math.Exp(t.spread()), dim)
	return forecast{capacity: capacity, spread: math.Log(hopeful / capacity)}
}

// rate is the mean rate at which the family decodes. The constants are fitted to `simulate`.
func (o forecast) rate(lift int) float64 {
	return o.capacity * (0.986 - 0.55/math.Sqrt(float64(lift)))
}

// totalDeviation is the standard deviation, as a share, of the rate at which one frame decodes:
// the luck of its noise, and what is not known of the channel.
func (o forecast) totalDeviation(lift int) float64 {
	return math.Hypot(noiseDeviation(lift), o.spread)
}

func noiseDeviation(lift int) float64 { return 0.3 / math.Sqrt(float64(lift)) }

// samples is the mean length of a frame.
func (o forecast) samples(s *params.Setup, lift int) int64 {
	return max(int64(atLift(s, params.InformationBits(s.Code), lift)/o.rate(lift)), shortestFrame(s, lift))
}

// longLift is the lifting of long frames, or 0 if none is short enough.
func (o forecast) longLift(s *params.Setup) int {
	for lift := s.Long.Lift; lift > s.Code.Lift(); lift -= params.LongLiftStep {
		if o.samples(s, lift) <= params.LongFrameSamples {
			return lift
		}
	}
	return 0
}

// atLift scales a size of the usual code to another lifting size.
func atLift(s *params.Setup, size, lift int) float64 {
	return float64(size) * float64(lift) / float64(s.Code.Lift())
}

func shortestFrame(s *params.Setup, lift int) int64 {
	rows := s.Rows
	if s.Grows {
		rows = s.FewestRows()
	}
	return int64(atLift(s, params.Samples(s.Code, rows), lift))
}

// fewestSamples is the least that is worth a growing frame. Below the smallest lifting's natural
// length, disclosed bits make up the rest, down to half of it.
func (o forecast) fewestSamples(s *params.Setup) int64 {
	return max(o.samples(s, ldpc.MinLift)/2, shortestFrame(s, ldpc.MinLift))
}

// AmpleSamples is the least that gives a frame which also decodes. Disclosed bits cannot stand in for the
// first rows: near 0 dB a frame needs about a fifth of those that it would grow by, and this allows a quarter.
func AmpleSamples(s *params.Setup, snr float64) int64 {
	fewest := FewestSamples(s, snr)
	if !s.Grows {
		return fewest
	}
	natural, shortest := forecastAt(s, snr).samples(s, ldpc.MinLift), shortestFrame(s, ldpc.MinLift)
	return max(fewest, shortest+(natural-shortest)/4)
}

// FewestSamples is the least that is worth a frame at this SNR.
func FewestSamples(s *params.Setup, snr float64) int64 {
	switch {
	case s.Grows:
		return forecastAt(s, snr).fewestSamples(s)
	case s.Resizable():
		return shortestFrame(s, min(ldpc.MinLift, s.Code.Lift()))
	default:
		return shortestFrame(s, s.Code.Lift())
	}
}

// FrameSamples is the length of a usual frame at this SNR.
func FrameSamples(s *params.Setup, snr float64) int64 {
	if s.Grows {
		return forecastAt(s, snr).samples(s, s.Code.Lift())
	}
	return shortestFrame(s, s.Code.Lift())
}

// LowestSNR is the SNR below which no frame can be expected to decode, with repeated rows or without.
func LowestSNR(s *params.Setup, repeats bool) float64 {
	switch {
	case s.Grows && repeats:
		return awgn.FromDB(LowestRepeatedSNRdB)
	case s.Grows:
		return awgn.FromDB(LowestSNRdB)
	}
	return awgn.SNROfCapacity(params.Rate(s.Code, s.Rows))
}

// Repeats is how often frames must repeat their rows, so that they do not run out of them.
func Repeats(s *params.Setup, e Estimate) int {
	const deviations, headroom = 2, 1.15
	shortfall := awgn.FromDB(LowestSNRdB) / (e.SNR * math.Exp(-deviations*e.Error))
	if !s.Grows || shortfall <= 1 {
		return 1
	}
	return int(min(math.Ceil(headroom*shortfall), reconcile.MaxRepeats))
}

// Dim is the lowest dimension that costs little capacity at this SNR, or 0 if only the setup's does.
// The blocks' norms scatter more in fewer dimensions, which matters less the lower the SNR is.
func Dim(s *params.Setup, snr float64) (dim int) {
	least := (1 - s.DimLoss) * awgn.BinaryCapacity(snr, s.Rotation.Config().Dim)
	for _, lower := range s.LowerDims() {
		if awgn.BinaryCapacity(snr, lower) < least {
			break
		}
		dim = lower
	}
	return dim
}

func forecastAt(s *params.Setup, snr float64) forecast {
	return forecast{capacity: awgn.BinaryCapacity(snr, s.Rotation.Config().Dim)}
}
