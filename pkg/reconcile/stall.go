package reconcile

import "github.com/crossrot/crossrot/pkg/ldpc"

// DefaultStallGain is the default of DecoderOptions.StallGain.
const DefaultStallGain = 0.01

const stallWindow = 8

// stallWatch tells, within one step, when more iterations will not help.
type stallWatch struct {
	gain       float64
	iterations int
	confidence float64
}

// stalled is called after every iteration.
func (w *stallWatch) stalled(decoder *ldpc.Decoder) bool {
	w.iterations++
	if w.iterations%stallWindow != 1 {
		return false
	}
	before := w.confidence
	w.confidence = decoder.Confidence()
	return w.iterations > 1 && w.confidence <= before*(1+w.gain)
}
