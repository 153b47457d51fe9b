package plan

import (
	"math"

	"github.com/crossrot/crossrot/internal/protocol/params"
)

// Load is what a batch's frames compete with.
type Load struct {
	// RoundTrip is the link's, in seconds.
	RoundTrip float64
	// Batches counts those that share Alice's decoders, this one included.
	Batches int
}

// Window is how many frames may be open, once some are finished. More than Alice's decoders need
// would only be planned on an older estimate of the SNR.
func Window(decoders int, load Load, finished int64, frameSamples int) int {
	// While a frame's steps wait for the link, a decoder gets through so many samples.
	const stepsOfAFrame, decodedInASecond = 8, 1.5e7
	inTransit := 0
	if finished > 0 {
		samples := min(load.RoundTrip*stepsOfAFrame*decodedInASecond, params.InTransitSamples)
		inTransit = int(math.Round(float64(decoders) * samples / float64(frameSamples)))
	}
	// A frame is rotated in under half the time that it is decoded in, so two decoders need only
	// one spare. That matters where frames take tens of megabytes, and are slow to show a change.
	const largeFrame = 1 << 20
	spare := params.SpareFrames
	if frameSamples > largeFrame {
		spare = min(spare, (decoders+1)/2)
	}
	share := max(2, (decoders+spare+inTransit)/max(1, load.Batches))
	// Until frames have measured the SNR, few are opened on the pilot's word.
	warmUp := int64(max(2, decoders)) + 2*finished
	return int(min(int64(share), params.MaxOpenFrames, warmUp))
}
