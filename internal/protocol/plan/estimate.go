package plan

import (
	"math"

	"github.com/crossrot/crossrot/internal/protocol/awgn"
)

// Estimate is what is known of the channel.
type Estimate struct {
	SNR float64
	// Error is the SNR's standard error, as a share of it. It is 0 in simulation.
	Error float64
	// Inverted says that the gain is negative.
	Inverted bool
}

// Join returns the estimate from two independent ones.
func (e Estimate) Join(other Estimate) Estimate {
	share := square(e.Error) / (square(e.Error) + square(other.Error))
	e.SNR *= math.Pow(other.SNR/e.SNR, share)
	e.Error = other.Error * math.Sqrt(share)
	return e
}

// Agrees reports whether two estimates are within so many standard errors.
func (e Estimate) Agrees(other Estimate, deviations float64) bool {
	return math.Abs(math.Log(other.SNR/e.SNR)) <= deviations*math.Hypot(e.Error, other.Error)
}

// RelativeError is the standard error, as a share, of an SNR measured on so many samples.
func RelativeError(snr float64, samples int) float64 {
	return 2 / (awgn.Correlation(snr) * math.Sqrt(float64(samples)))
}

func (e Estimate) correlation(snr float64) float64 {
	if e.Inverted {
		return -awgn.Correlation(snr)
	}
	return awgn.Correlation(snr)
}

// tracker follows the SNR from verified frame to verified frame. It is a Kalman filter on the
// SNR's logarithm that learns from its own misses how fast the channel moves.
type tracker struct {
	Estimate
	refined bool // by at least one frame
	// missVariance is the mean square by which frames have missed the estimate they were
	// opened on, beyond their own noise.
	missVariance float64
}

const (
	missMemory = 0.75
	// leastDrift keeps the filter listening after a long quiet stretch.
	leastDrift = 0.002
)

// observe takes the SNR of a verified frame, and the estimate that the frame was opened on.
func (t *tracker) observe(snr float64, samples int, opened tracker) {
	noise := square(RelativeError(snr, samples))
	miss := math.Log(snr / t.SNR)
	prior := square(t.Error) + square(leastDrift) + t.missVariance
	if surprise := square(miss) - 9*(prior+noise); surprise > 0 {
		prior += square(miss) // the channel has jumped
	}
	gain := prior / (prior + noise)
	t.SNR *= math.Exp(gain * miss)
	t.Error = math.Sqrt(gain * noise)
	t.refined = true

	if opened.refined {
		// Chance alone would keep the frames of a steady channel starting high, so small misses do not count.
		const deviations = 2.5
		chance, excess := noise+square(opened.Error), 0.0
		if miss := square(math.Log(snr / opened.SNR)); miss > square(deviations)*chance {
			excess = miss - chance
		}
		t.missVariance = missMemory*t.missVariance + (1-missMemory)*min(excess, square(0.3))
	}
}

// spread is the standard error, as a share, of the SNR that a frame opened now will meet.
func (t *tracker) spread() float64 {
	return math.Sqrt(square(t.Error) + t.missVariance)
}

func square(x float64) float64 { return x * x }
