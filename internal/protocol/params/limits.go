package params

import (
	"github.com/crossrot/crossrot/pkg/rotation"
)

// What Alice holds Bob to.
const (
	MaxRunSamples = 1 << 16
	MaxOpenFrames = 256
	// MaxFramesAhead bounds how far a frame's index may be past the oldest unfinished one.
	MaxFramesAhead = 1024
	TokenBytes     = 16
)

const (
	// SpareFrames keep Alice's decoders busy while other frames wait for Bob.
	SpareFrames = 2
	// LongBatchSamples is where a batch takes long enough that its frames should hurry.
	LongBatchSamples = 1 << 25
	// LongFrameSamples is the most to which a planner lengthens frames of its own accord.
	LongFrameSamples = 11 << 18
	// LongLiftStep divides their liftings. It is coarse, so that Alice can tell them from a batch's last frames.
	LongLiftStep = 512
	// InTransitSamples is the most, for each decoder, that Bob adds to cover the link's delay.
	InTransitSamples = 1 << 22

	runBytes = 1 << 20
)

// MaxOpenSamples bounds the samples in a batch's open frames. It allows for a last frame at the
// largest lifting, and for every frame in transit growing to the limit.
func MaxOpenSamples(s *Setup, decoders int) int64 {
	const largestLifting = 1 << 24
	longest := int64(Samples(s.Code, s.Code.ExtensionRows()))
	return int64(decoders+SpareFrames)*longest + 4*int64(decoders)*InTransitSamples + largestLifting
}

// RunSamples is the length at which Bob cuts runs: whole blocks, in a message of moderate size.
func RunSamples(r *rotation.Rotation) int {
	const blocksInAVector = 16
	dim := r.Config().Dim
	blockBytes, _ := r.Sizes(dim)
	blocks := max(1, min(MaxRunSamples/dim, runBytes/blockBytes))
	if blocks > blocksInAVector {
		blocks -= blocks % blocksInAVector
	}
	return blocks * dim
}
