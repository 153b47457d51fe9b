package reconcile

import (
	"errors"
	"math"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/kernel/convert"
	"github.com/crossrot/crossrot/pkg/rotation"
)

// maxCorrelation, an SNR of 20 dB, keeps the LLRs finite. Every code decodes long before.
const maxCorrelation = 0.995

// evidence is what Alice's samples say about the bits of a frame.
type evidence struct {
	soft                   softValues // for each sample, its LLR up to a common factor
	aliceEnergy, bobEnergy float64    // sums of squares
}

func (e *evidence) add(r *rotation.Rotation, run Run, x []float32) error {
	aliceEnergy := energy(x)
	if !finite(aliceEnergy) {
		return errors.New("a sample of Alice's is NaN or infinite")
	}
	return withRoom(len(x), func(soft []float32) error {
		if err := r.Correlate(soft, run.Coefficients, run.Norms, x); err != nil {
			return fault.Violation("%v", err)
		}
		e.soft.append(soft)
		e.aliceEnergy += aliceEnergy
		e.bobEnergy += energy(run.Norms)
		return nil
	})
}

// llrScale is 2·g/σ², from the correlation and the two variances.
func (e *evidence) llrScale(correlation float64) float32 {
	correlation = min(max(correlation, -maxCorrelation), maxCorrelation)
	deviations := math.Sqrt(e.aliceEnergy*e.bobEnergy) / float64(e.soft.length)
	scale := float32(2 * correlation / (1 - correlation*correlation) / deviations)
	if !finite(float64(scale)) {
		return 0 // one side is all zeros and says nothing
	}
	return scale
}

// correlation is that of the two sides' samples. With the bit behind each, the soft values add up to
// their inner product.
func (e *evidence) correlation(bits []byte) float64 {
	var room [2048]float32
	defer clear(room[:])
	product := 0.0
	for start := 0; start < e.soft.length; start += len(room) {
		soft := room[:min(len(room), e.soft.length-start)]
		e.soft.read(soft, start)
		product += convert.SignedSum(soft, bits[start/8:])
	}
	return product / math.Sqrt(e.aliceEnergy*e.bobEnergy)
}
