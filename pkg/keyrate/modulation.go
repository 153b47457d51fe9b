package keyrate

import "math"

// Modulation is the rule that sets Alice's modulation variance. The zero value is BestVariance().
type Modulation struct {
	rule  rule
	value float64
}

type rule int

const (
	maximise rule = iota
	holdVariance
	holdSNR
)

// BestVariance takes, for each channel, the variance from 0.01 to 1000 SNU that gives the
// highest key rate. It assumes that β and the frame error rate hold at every SNR.
func BestVariance() Modulation { return Modulation{} }

// FixedVariance takes the same variance, in SNU, for every channel.
func FixedVariance(variance float64) Modulation { return Modulation{holdVariance, variance} }

// FixedSNR takes the variance that gives each sample this SNR (a ratio), as a fixed-rate code needs.
func FixedSNR(snr float64) Modulation { return Modulation{holdSNR, snr} }

// bestOf maximises the key rate over the variance. Near the reach a narrow peak competes
// with the smallest variance, which loses least, so it climbs every peak of a coarse scan.
func bestOf(rate func(variance float64) Result) Result {
	const lowest, highest, steps = -2.0, 3.0, 25 // powers of ten
	const step = (highest - lowest) / steps
	atPower := func(power float64) Result { return rate(math.Pow(10, power)) }
	var scan [steps + 1]Result
	for i := range scan {
		scan[i] = atPower(lowest + float64(i)*step)
	}
	best := scan[0]
	for i, r := range scan {
		left, right := max(i-1, 0), min(i+1, steps)
		if r.KeyRate < scan[left].KeyRate || r.KeyRate < scan[right].KeyRate {
			continue
		}
		if peak := climb(atPower, lowest+float64(left)*step, lowest+float64(right)*step); peak.KeyRate > best.KeyRate {
			best = peak
		}
	}
	return best
}

// climb finds the one peak between low and high by golden section.
func climb(at func(float64) Result, low, high float64) Result {
	for high-low > 1e-7 {
		inset := (high - low) / math.Phi
		if at(high-inset).KeyRate < at(low+inset).KeyRate {
			low = high - inset
		} else {
			high = low + inset
		}
	}
	return at((low + high) / 2)
}
