package plan

import (
	"math"

	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/pkg/ldpc"
)

const (
	// hopelessShare of its expected rate is where a frame is given up: 6 dB below the estimate.
	hopelessShare = 0.25
	// doubtShare of its expected rate is where a frame stops believing the estimate.
	doubtShare = 0.93
)

// Frame is a planner's record of an open frame.
type Frame struct {
	Code *ldpc.Code

	opened tracker
	growth params.Growth
	// mostSamples keeps a long frame within what Alice, of any release, has set aside for a usual one.
	mostSamples int
	samples     int
	disclosed   int
}

// Allotment is what one step of a frame gets.
type Allotment struct {
	// Start and Samples name the batch's samples that the step rotates.
	Start   int64
	Samples int
	// Disclose is how many key bits it gives away.
	Disclose int

	Correlation float64
	Last        bool
}

// rate counts a disclosed bit as one information bit less.
func (f *Frame) rate() float64 {
	return float64(params.InformationBits(f.Code)-f.disclosed) / float64(f.samples)
}

// Grow plans a frame's first step, which must follow Open at once, or its next after a stall.
func (p *Planner) Grow(frame *Frame, supply Supply) Allotment {
	step := Allotment{Start: p.Next(), Correlation: p.correlation(p.tracker.SNR)}
	if p.setup.Grows {
		p.lowerRate(frame, &step, p.unspent(supply))
	} else {
		step.Samples, step.Last = params.Samples(frame.Code, p.setup.Rows), true
		frame.samples = step.Samples
	}
	p.spent += int64(step.Samples)
	step.Samples *= p.shape.Repeats
	return step
}

func (p *Planner) correlation(snr float64) float64 {
	return p.tracker.correlation(snr / float64(p.shape.Repeats))
}

// lowerRate takes the frame to its next rate: with rows while there are any, then with
// disclosed bits.
func (p *Planner) lowerRate(frame *Frame, step *Allotment, unspent int64) {
	code, lift := frame.Code, frame.Code.Lift()
	expected := min(p.forecast.rate(lift), params.Rate(code, p.setup.FewestRows()))
	target := p.nextRate(frame, expected)
	open := float64(params.InformationBits(code) - frame.disclosed)

	least := max(frame.samples+lift, params.Samples(code, p.setup.FewestRows()))
	wanted := max(least, int(math.Round(open/target/float64(lift)))*lift)
	most := min(params.Samples(code, code.ExtensionRows()), frame.mostSamples/lift*lift, frame.samples+int(min(unspent, math.MaxInt32/2))/lift*lift)
	step.Samples = min(wanted, most) - frame.samples
	// With repeats a step's syndrome could outgrow a message. The frame then stalls, and gets the rest.
	if longest := params.MaxFrameBits / p.shape.Repeats / lift * lift; step.Samples > longest {
		step.Samples, wanted = longest, most
	}
	frame.samples += step.Samples
	if wanted > most {
		step.Disclose = max(0, int(math.Ceil(open-target*float64(frame.samples))))
		frame.disclosed += step.Disclose
	}

	share := frame.rate() / expected
	step.Last = share <= hopelessShare
	if share < doubtShare {
		// The frame would have decoded by now if the SNR were as high as estimated.
		implied := awgn.SNROfCapacity(min(awgn.Capacity(p.tracker.SNR), 1) * share / doubtShare)
		step.Correlation = p.correlation(implied)
	}
}

func (p *Planner) nextRate(frame *Frame, expected float64) float64 {
	lift := frame.Code.Lift()
	totalDeviation := p.forecast.totalDeviation(lift)
	estimationDeviation := totalDeviation - noiseDeviation(lift)
	growth := frame.growth
	if p.shape.Longest == 0 { // the short frames of layers would lose more by it
		const taperedCapacity = 0.2
		growth.Start -= growth.Taper * min(p.forecast.capacity/taperedCapacity, 1)
	}
	start := min(p.forecast.rate(lift)*math.Exp(growth.Start*noiseDeviation(lift)), growth.Ceiling*awgn.Capacity(p.tracker.SNR))
	start *= math.Exp(growth.Doubt * estimationDeviation)
	if frame.samples == 0 {
		return start
	}
	// Steps lengthen as a frame falls behind, so that a wrong estimate costs few of them.
	behind := math.Log(expected / frame.rate())
	size := max(min(growth.Step*totalDeviation, 0.02), behind/8)
	return min(start, frame.rate()*math.Exp(-size))
}
