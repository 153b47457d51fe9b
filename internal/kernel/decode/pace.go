package decode

import "math"

// A row of high degree says almost nothing until most of its bits are nearly certain, and one of low
// degree has nothing new to say by then. So each row has a pace: how often it is updated in an
// iteration. That saves a third of the work, in about as many iterations as with every pace at 1.
const (
	sweeps       = 4 // over the rows in an iteration, and so the highest pace
	slowestPace  = 1.0 / 32
	exactRowCost = 4 // in product rows
	paceInterval = 6 // iterations
	// stride shortens an iteration, which would otherwise get further than a pass at pace 1. Limits
	// and counts of iterations then mean what they do in the literature.
	stride = 0.86

	// A row gains credit in each sweep, and pays so much for an update.
	creditBits = 15
)

// pacer spreads a row's updates over the sweeps.
type pacer struct {
	gain, credit        uint16
	leafCertainty, need float32
}

func newPacer(row int, meanLeaf float64) pacer {
	// Multiples of the golden ratio keep rows of one pace from falling due together.
	_, phase := math.Modf(float64(row) * math.Phi)
	return pacer{leafCertainty: float32(certainty(meanLeaf)), gain: gainAt(1), credit: uint16(phase * (1 << creditBits))}
}

func gainAt(pace float64) uint16 {
	return uint16(min(max(pace, slowestPace), sweeps) * (1 << creditBits / sweeps))
}

// schedule returns the rows of the next iteration. The first takes each once, as do all iterations
// of a code that is only a core.
func (d *Decoder) schedule() []int32 {
	due, count := d.due[:sweeps*len(d.pacers)], 0
	if d.iterations++; d.iterations == 1 || len(d.active) == d.coreRows {
		for r := range d.active {
			due[r] = int32(r)
		}
		return due[:len(d.active)]
	}
	if (d.iterations-2)%paceInterval == 0 {
		d.setPaces()
	}
	pacers := d.pacers
	for range sweeps {
		for r := range pacers {
			// A branch here could not be predicted.
			credit := pacers[r].credit + pacers[r].gain
			due[count], pacers[r].credit = int32(r), credit&(1<<creditBits-1)
			count += int(credit >> creditBits)
		}
	}
	return due[:count]
}

// certainty estimates the mean of tanh²(LLR/2) from the mean magnitude of normal LLRs.
// A check multiplies the certainties of its inputs.
func certainty(magnitude float64) float64 {
	return magnitude * magnitude / (magnitude*magnitude + 0.6*magnitude + 2.5)
}

// setPaces shares the updates out by each row's worth for its cost. Its square root would be best if
// the worths were exact; the power of 3/4 measures a little better.
func (d *Decoder) setPaces() {
	for c := range d.certainties {
		// The paces last until the next call, by when the column will have grown as much again.
		now := d.meanMagnitude(d.column(c))
		d.certainties[c] = certainty(now + max(0, now-d.magnitudes[c]))
		d.magnitudes[c] = now
	}
	// A row's messages are stale by its worth over its pace. The sum of that stays what it is at pace 1.
	var worths, staleness float64
	for r := range d.active {
		const leastWorth = 1e-20 // so that a frame of zeros has paces too
		worth, cost := max(d.worth(r), leastWorth), float64(max(1, len(d.active[r].edges)))
		if d.active[r].rule == exactRule {
			cost *= exactRowCost
		}
		root := math.Sqrt(worth / cost)
		need := root * math.Sqrt(root)
		d.pacers[r].need, worths, staleness = float32(need), worths+worth, staleness+worth/need
	}
	scale := stride * staleness / worths
	for r := range d.pacers {
		d.pacers[r].gain = gainAt(scale * float64(d.pacers[r].need))
	}
}

// worth estimates how fast a row's messages go stale: their certainty, where the bit that gets one
// is still in doubt, times the number of inputs that each depends on.
func (d *Decoder) worth(row int) float64 {
	circulants := d.rows[row].circulants
	product, sum := float64(d.pacers[row].leafCertainty), 0.0
	for _, c := range circulants {
		q := d.certainties[c.Column]
		product, sum = product*q, sum*q+product*(1-q)
	}
	return sum * float64(max(1, len(circulants)-1))
}
