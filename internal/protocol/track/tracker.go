// Package track finds the channel along a batch: its lag, phase and gain, and where they change.
//
// Alice comes to know some of Bob's samples: those that he opens, and those of every finished frame.
// Since frames are dealt over a long part of the batch, these lie among the samples that she has yet
// to decode. Nothing of what she finds has to cross the link.
package track

import (
	"cmp"
	"math"
	"slices"

	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/intake"
)

// segmentSamples is how finely a change is placed.
const segmentSamples = 1 << 14

// sums compare Bob's known samples with Alice's under one alignment.
type sums struct {
	product complex128 // Σ y·conj(x), over symbols
	energy  float64    // Σ x²
}

type known struct {
	place   int64
	samples []float32
}

type segment struct {
	index  int64
	known  []known
	count  float64
	energy float64 // Σ y²
	sums   []sums  // by alignment
	// searched is the number of samples in the last search that covered the segment.
	searched float64
}

// Tracker is not safe for concurrent use.
type Tracker struct {
	// UnitVariance says that Bob's samples have variance 1 everywhere, and that the known ones are a
	// layer, with more noise than the channel's.
	UnitVariance bool

	segments   []*segment // in order
	alignments []Alignment
	// reference is the highest power that the channel has shown.
	reference float64
	// confirmed says that a span with that power has been searched too.
	confirmed bool
	past      []Span
	spans     []fitted
	scratch   []float32

	// changed says that the forgotten samples showed a change. baseline is an early span, against which a slow one shows.
	changed  bool
	baseline fitted
}

// New returns a tracker that expects an SNR somewhere in the batch.
func New(snr float64) *Tracker {
	return &Tracker{alignments: []Alignment{{}}, reference: snr / (1 + snr)}
}

// Observe takes Bob's samples from a place on, and keeps them.
func (t *Tracker) Observe(place int64, y []float32, x intake.Window) {
	i, found := slices.BinarySearchFunc(t.segments, place/segmentSamples, func(s *segment, index int64) int { return cmp.Compare(s.index, index) })
	if !found {
		t.segments = slices.Insert(t.segments, i, &segment{index: place / segmentSamples, sums: make([]sums, len(t.alignments))})
	}
	s, k := t.segments[i], known{place, y}
	var energy float32
	for _, v := range y {
		energy += v * v
	}
	s.known, s.count, s.energy = append(s.known, k), s.count+float64(len(y)), s.energy+float64(energy)
	for j, a := range t.alignments {
		t.compare(&s.sums[j], k, a, x)
	}
}

func (t *Tracker) compare(into *sums, k known, a Alignment, x intake.Window) {
	t.scratch = slices.Grow(t.scratch[:0], len(k.samples)+2)[:len(k.samples)+2]
	for q, lag := range a.Lag {
		first := int(k.place+int64(q)) & 1
		symbols := x.At(k.place+int64(first-q+lag), t.scratch)
		var withReal, withImaginary, energy float32
		for i := first; i < len(k.samples); i += 2 {
			re, im := symbols[i-first], symbols[i-first+1]
			withReal, withImaginary, energy = withReal+k.samples[i]*re, withImaginary+k.samples[i]*im, energy+re*re+im*im
		}
		if into.energy += float64(energy) / 2; q == 0 {
			into.product += complex(float64(withReal), -a.sign()*float64(withImaginary))
		} else {
			into.product += complex(a.sign()*float64(withImaginary), float64(withReal))
		}
	}
}

// Forget lets go of the known samples before a place. Their spans stay in the model.
func (t *Tracker) Forget(place int64) {
	gone := 0
	for ; gone < len(t.segments) && t.segments[gone].index*segmentSamples < place; gone++ {
		for _, k := range t.segments[gone].known {
			clear(k.samples)
		}
	}
	if t.segments = slices.Delete(t.segments, 0, gone); gone == 0 {
		return
	}
	if t.changed = t.Changed(); len(t.spans) > 0 && t.spans[0].count > 2*t.baseline.count {
		t.baseline = t.spans[0]
	}
	for len(t.spans) > 0 && t.spans[0].Start < place {
		t.past = remember(t.past, t.spans[0].Span)
		if t.spans[0].Start = place; len(t.spans) > 1 && t.spans[1].Start <= place {
			t.spans = t.spans[1:]
		}
	}
}

// remember joins a span to the last if they are much alike, and thins a long past out.
func remember(past []Span, s Span) []Span {
	const alike, most = 0.04, 1024
	if last := len(past) - 1; last >= 0 && past[last].Alignment == s.Alignment && power(past[last].Gain-s.Gain) <= alike*alike*power(s.Gain) {
		return past
	}
	if len(past) >= most {
		for i := range most / 2 {
			past[i] = past[2*i]
		}
		past = past[:most/2]
	}
	return append(past, s)
}

// Fit returns the model that suits the known samples best, after a search wherever they may have slipped.
func (t *Tracker) Fit(x intake.Window) *Model {
	for t.fit(); t.realign(x); {
		t.fit()
	}
	t.dropUnused()
	m := &Model{Spans: slices.Clone(t.past)}
	for _, s := range t.spans {
		m.Spans = append(m.Spans, s.Span)
	}
	return m
}

// Steady reports whether one span explains all the known samples.
func (t *Tracker) Steady() bool { return len(t.spans) == 1 }

// Changed reports whether the channel has been seen to change anywhere in the batch. The model's
// spans do not tell, since its past and its present are two even on a steady channel.
func (t *Tracker) Changed() bool {
	return t.changed || len(t.spans) > 1 || len(t.spans) == 1 && t.baseline.count > 0 && t.spans[0].differs(t.baseline)
}

// MeanSNR is that of the samples like the known ones, as Alice can weigh them now.
func (t *Tracker) MeanSNR() float64 {
	var capacity, count float64
	for _, s := range t.spans {
		// Each span's own fit adds two samples' worth.
		capacity, count = capacity+s.count*awgn.Capacity(s.SNR())-1/math.Ln2, count+s.count
	}
	return awgn.SNROfCapacity(max(0, capacity/count))
}

// Wipe erases the known samples.
func (t *Tracker) Wipe() { t.Forget(math.MaxInt64) }
