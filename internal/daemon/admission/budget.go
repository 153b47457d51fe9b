package admission

import (
	"fmt"
	"math"

	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/intake"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/plan"
	"github.com/crossrot/crossrot/internal/protocol/secret"
)

// What the parts of a batch take, in bytes. docs/operating.md has the peaks that they lead to.
const (
	// processBytes is for the daemon itself.
	processBytes = 32 << 20
	// waitingBytes is a batch that waits: its client's window, and its calls.
	waitingBytes = 3 << 19
	// batchBytes is for the samples that are being read and dealt, and for the link's buffers.
	batchBytes = 112 << 20
	// sampleBytes is a conditioned sample, and decoderBytes a decoder's state for one.
	sampleBytes, decoderBytes = 4, 10
	// A key block's hash takes so much for each reconciled bit, up to a limit.
	hashBytes, mostHashBytes = 4, 256 << 20
)

const (
	// SoftPercent of --max-memory is what a budget divides. The rest is for the program's code, the
	// kernel's buffers and the collector's lag.
	SoftPercent = 85
	// fewestWaiting is as far as the memory may shorten the queue.
	fewestWaiting = 8
	// highestSNRdB ends the range of SNRs that a batch's turn covers.
	highestSNRdB = 20
)

// Budget divides a daemon's memory.
//
// Each batch keeps at least two frames open, which it pays for. The batches share Alice's further
// frames, one for each of her decoders and more on a link with delay, so those are set aside once.
type Budget struct {
	// Room is what is left for the batches.
	Room int64
	// Waiting is how many batches may wait.
	Waiting int
	// Decoders is how many frames Alice may decode at once.
	Decoders int
	// CoversDelay says that she also has room for the frames that a link's delay asks for.
	CoversDelay bool

	// Shortfall is set if a batch at some SNRs could fail though it runs alone.
	Shortfall error

	setup  *params.Setup
	shared int64      // set aside for the decoders' frames
	plans  []*pb.Plan // those that a batch's turn covers
}

// NewBudget divides so many bytes, or no limit for 0. decoders is 0 at Bob. It refuses a limit within
// which no batch fits, and lets fewer wait than are asked for if they do not fit.
func NewBudget(setup *params.Setup, limit int64, waiting, decoders int) (Budget, error) {
	b := Budget{Room: math.MaxInt64, Waiting: waiting, Decoders: decoders, CoversDelay: true, setup: setup}
	if limit == 0 {
		return b, nil
	}
	b.Room, b.Decoders, b.plans = limit-processBytes, min(decoders, 1), usualPlans(setup)
	alone, fewest := b.mostPlanned(nil), int64(min(waiting, fewestWaiting))
	if least := processBytes + alone + fewest*waitingBytes; limit < least {
		b.Shortfall = fmt.Errorf("the daemon has too little memory for its largest batches: they need --max-memory %dMiB or more, "+
			"or else a smaller --lift or --dim, or another --preset or --scheme; a container's limit and GOMEMLIMIT count too", least*100/SoftPercent>>20+1)
		if alone = b.Room - fewest*waitingBytes; alone < b.leastPlanned() {
			return b, b.Shortfall
		}
	}
	b.Waiting = int(min(int64(waiting), min(b.Room/2, b.Room-alone)/waitingBytes))
	if b.Room -= int64(b.Waiting) * waitingBytes; decoders == 0 {
		return b, nil
	}
	// The shared frames leave half of the memory to the batches, or else enough for one.
	frame, spare := b.frames(b.longest(), 1), min(b.Room/2, b.Room-b.Longest(nil))
	b.Decoders = int(min(max(spare/frame, 1), int64(decoders)))
	inTransit := b.frames(float64(b.Decoders)*params.InTransitSamples, 1)
	if b.CoversDelay = int64(b.Decoders)*frame+inTransit <= spare; b.CoversDelay {
		b.Room -= inTransit
	}
	b.shared = min(int64(b.Decoders)*frame, max(spare, 0))
	b.Room -= b.shared
	return b, nil
}

// NewWorkerBudget leaves a worker's memory to its frames.
func NewWorkerBudget(setup *params.Setup, limit int64) Budget {
	if limit == 0 {
		limit = math.MaxInt64
	}
	return Budget{Room: max(limit-processBytes, limit/2), setup: setup}
}

// usualPlans bounds what Bob plans from the code's lowest SNR up. Each has the dimension of its step's upper end.
func usualPlans(setup *params.Setup) (plans []*pb.Plan) {
	const stepDB = 0.125
	if setup.Grows { // a doubtful estimate makes frames repeat their rows above the lowest SNR too
		plans = append(plans, &pb.Plan{SnrDb: plan.LowestSNRdB, Repeats: 2, Dim: int32(plan.Dim(setup, awgn.FromDB(plan.LowestSNRdB)))})
	}
	for dB, dim := plan.LowestSNRdB, -1; dB <= highestSNRdB; dB += stepDB {
		if dim != 0 { // once it is the setup's, it stays so
			dim = plan.Dim(setup, awgn.FromDB(dB+stepDB))
		}
		plans = append(plans, &pb.Plan{SnrDb: dB, Dim: int32(dim)})
	}
	return plans
}

// Batch is what a batch reserves while its SNR is unknown.
func (b Budget) Batch(header *pb.Header) int64 { return max(b.Longest(header), b.mostPlanned(header)) }

// Longest is what a batch keeps whatever its plan, since the SNR may fall: its own frames at their longest.
func (b Budget) Longest(header *pb.Header) int64 {
	return batchBytes + b.frames(within(header, params.SpareFrames*b.longest()), 1)
}

func (b Budget) mostPlanned(header *pb.Header) (most int64) {
	for _, planned := range b.plans {
		if header.GetKeyBlock() != nil && b.setup.FreeDim { // it takes its dimension by another rule
			planned = &pb.Plan{SnrDb: planned.GetSnrDb(), Repeats: planned.GetRepeats(), Dim: secret.MaxDim}
		}
		most = max(most, b.Planned(header, planned))
	}
	return most
}

func (b Budget) leastPlanned() int64 {
	least, shortest := int64(math.MaxInt64), &pb.Header{Samples: new(int64(1))}
	for _, planned := range b.plans {
		least = min(least, b.Planned(shortest, planned))
	}
	return least
}

// Planned is what a batch takes at the SNR that its soundings show.
func (b Budget) Planned(header *pb.Header, planned *pb.Plan) int64 {
	// Frames grow to about so much of the capacity, and have so many key bits for a bit of it.
	const leastEfficiency, keyBits = 0.85, 1.15
	if dim := int(planned.GetDim()); dim > 0 && dim <= secret.MaxDim {
		if setup, err := b.setup.WithDim(dim); err == nil { // the machine refuses any other
			b.setup = setup
		}
	}
	capacity := awgn.Capacity(awgn.FromDB(planned.GetSnrDb()))
	repeats, layers := float64(max(1, planned.GetRepeats())), float64(max(1, planned.GetLayers()))
	frame, open := b.longest(), float64(b.Decoders+params.SpareFrames)
	if expected := float64(params.InformationBits(b.setup.Code)) / (leastEfficiency * capacity * repeats / layers); b.setup.Grows && expected < frame {
		frame = expected
	}
	if long := b.setup.Long.Lift; long > 0 && repeats*layers == 1 && (header.GetSamples() == 0 || header.GetSamples() >= params.LongBatchSamples) {
		frame = max(frame, min(frame*float64(long)/float64(b.setup.Code.Lift()), params.LongFrameSamples/leastEfficiency))
	}
	if repeats > 1 {
		open = float64(max(params.SpareFrames, b.Decoders))
	}
	own := b.frames(within(header, params.SpareFrames*frame*repeats), repeats)
	bytes := max(own, b.frames(within(header, open*frame*repeats), repeats)-b.shared)
	if header.GetKeyBlock() == nil {
		return batchBytes + bytes
	}
	// The reconciled bits are held until they are hashed, after the last frame.
	bits := int64(min(keyBits*capacity*float64(header.GetSamples()), 1<<50))
	return batchBytes + bits/8 + max(bytes, min(hashBytes*bits, mostHashBytes)+bits/4)
}

// WorkerFrame is the most that a frame takes at a worker.
func (b Budget) WorkerFrame(repeats int) int64 {
	return int64(b.longest() * (decoderBytes + sampleBytes*float64(repeats-1)))
}

func (b Budget) longest() float64 { return float64(params.Samples(b.setup.Code, b.setup.Rows)) }

// frames is what open frames of so many samples take. Bob only reads that far ahead, and Alice also
// holds their rotations and decoders.
func (b Budget) frames(samples, repeats float64) int64 {
	each := float64(sampleBytes)
	if dim := b.setup.Rotation.Config().Dim; b.Decoders > 0 {
		coefficients, norms := b.setup.Rotation.Sizes(dim)
		each += float64(coefficients+4*norms)/float64(dim) + decoderBytes/repeats
	}
	return int64(samples * each)
}

// within bounds the samples of open frames by the batch's length. Layers use each sample again, but in short frames.
func within(header *pb.Header, samples float64) float64 {
	if header.GetSamples() == 0 {
		return samples
	}
	return min(samples, float64(max(header.GetSamples(), intake.Reach)))
}
