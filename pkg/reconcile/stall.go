package reconcile

import "math"

// DefaultStallGain is the default of DecoderOptions.StallGain.
const DefaultStallGain = 0.0005

const (
	// Each step gets a window of iterations. It must be long enough for the gain that is asked for to
	// stand out from the confidence's jitter.
	shortestWindow, longestWindow = 7, 12
	jitter                        = 0.018
	// hopelessWindow is longer than the pauses after which a frame still decodes.
	hopelessWindow = 40
	hopelessGain   = 1.01
	// A decoder that stalls with so few core checks failing is trapped: its wrong bits confirm each other,
	// and outweigh the new rows that a fresh start would heed.
	trappedChecks = 4
)

// stallWatch tells from the decoder's confidence when more iterations are not worth their time.
type stallWatch struct {
	factor     float64 // by which the confidence must grow in a window
	recent     []float64
	iterations int // in this step

	best   float64
	bestAt int
}

func newStallWatch(gain float64) stallWatch {
	window := math.Round(min(max(jitter/gain, shortestWindow), longestWindow))
	return stallWatch{factor: math.Exp(gain * window), recent: make([]float64, int(window))}
}

// stalled is called after every iteration of a step that another can follow.
func (w *stallWatch) stalled(confidence float64) bool {
	slot := &w.recent[w.iterations%len(w.recent)]
	before := *slot
	*slot = confidence
	w.iterations++
	return w.iterations > len(w.recent) && confidence <= before*w.factor
}

// hopeless is called after every iteration of a frame's last step.
func (w *stallWatch) hopeless(confidence float64) bool {
	w.iterations++
	if confidence > w.best*hopelessGain {
		w.best, w.bestAt = confidence, w.iterations
	}
	return w.iterations-w.bestAt >= hopelessWindow
}
