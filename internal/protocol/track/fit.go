package track

import (
	"math"
	"slices"
)

// What a model must gain, in nats, for each of its parts.
const (
	spanPrice = 8
	// unsteadyPrice is for having more than one span, and slipPrice for a change of alignment.
	unsteadyPrice, slipPrice = 9, 4
	// phasePrice is for a phase other than 0 or 180°: 3.5 standard errors.
	phasePrice = 6
	// referenceNats make a span's power precise enough to expect it elsewhere.
	referenceNats = 100
)

// fitted is a span with the segments that it was fitted on.
type fitted struct {
	Span
	from, to int
	count    float64
	// uncertainty bounds the variance of each part of the gain.
	uncertainty float64
}

// differs reports whether a fit on both would have kept two spans apart.
func (s fitted) differs(other fitted) bool {
	nats := power(s.Gain-other.Gain) / (2 * (s.uncertainty + other.uncertainty))
	return s.Alignment != other.Alignment || nats > spanPrice+unsteadyPrice
}

// variance is that of the known samples.
func (t *Tracker) variance() float64 {
	var energy, count float64
	for _, s := range t.segments {
		energy, count = energy+s.energy, count+s.count
	}
	return max(energy/count, math.SmallestNonzeroFloat32)
}

// fit cuts the segments into the spans that explain the most of the known samples for their price,
// by dynamic programming over where the last span starts and which alignment it has.
func (t *Tracker) fit() {
	n := len(t.segments)
	if n == 0 {
		return
	}
	totals := make([][]sums, len(t.alignments)) // over the first segments
	for j := range totals {
		totals[j] = make([]sums, n+1)
		for i, s := range t.segments {
			totals[j][i+1] = sums{totals[j][i].product + s.sums[j].product, totals[j][i].energy + s.sums[j].energy}
		}
	}
	type ending struct {
		nats            float64
		from, alignment int
	}
	best, scale := make([]ending, n+1), 1/(2*t.variance())
	steady := ending{nats: math.Inf(-1)}
	for to := 1; to <= n; to++ {
		best[to].nats = math.Inf(-1)
		for j, total := range totals {
			for from, before := range total[:to] {
				nats := best[from].nats - spanPrice + scale*power(total[to].product-before.product)/(total[to].energy-before.energy+1)
				if from > 0 && best[from].alignment != j {
					nats -= slipPrice
				}
				if nats > best[to].nats {
					best[to] = ending{nats, from, j}
				}
				if to == n && from == 0 && nats > steady.nats {
					steady = ending{nats, 0, j}
				}
			}
		}
	}
	if best[n].nats < steady.nats+unsteadyPrice {
		best[n] = steady
	}
	start := int64(0)
	if len(t.spans) > 0 {
		start = t.spans[0].Start
	}
	t.spans = t.spans[:0]
	for to := n; to > 0; to = best[to].from {
		e, total := best[to], totals[best[to].alignment]
		t.spans = append(t.spans, t.span(e.from, to, t.alignments[e.alignment], sums{total[to].product - total[e.from].product, total[to].energy - total[e.from].energy}))
	}
	slices.Reverse(t.spans)
	t.spans[0].Start = start
}

func (t *Tracker) span(from, to int, a Alignment, total sums) fitted {
	// A span of few samples leans on the noise that the reference implies.
	const priorSamples, leastNoise = 64, 1e-6
	s := fitted{Span: Span{Alignment: a}, from: from, to: to}
	if from > 0 { // halfway between the segments that have known samples
		s.Start = (t.segments[from-1].index + 1 + t.segments[from].index) * segmentSamples / 2
	}
	var energy float64
	for _, segment := range t.segments[from:to] {
		s.count, energy = s.count+segment.count, energy+segment.energy
	}
	s.uncertainty = energy / s.count / max(total.energy, 1)
	s.Gain = total.product * complex(1/max(total.energy, 1), 0)
	residual := (energy - power(s.Gain)*total.energy + priorSamples*(1-t.reference)) / (s.count + priorSamples)
	natsPerPower := total.energy / (2 * max(residual, leastNoise))
	if imag(s.Gain)*imag(s.Gain)*natsPerPower < phasePrice {
		s.Gain = complex(real(s.Gain), 0)
	}
	if s.Noise = residual; t.UnitVariance {
		s.Noise = max(1-power(s.Gain), (1-t.reference)/4)
	}
	s.Noise = max(s.Noise, leastNoise)
	if power(s.Gain)*natsPerPower > referenceNats && !t.UnitVariance {
		t.reference = max(t.reference, s.SNR()/(1+s.SNR()))
	}
	return s
}
