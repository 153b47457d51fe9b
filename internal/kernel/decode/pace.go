package decode

import "math"

// A row of high degree says almost nothing until most of its bits are nearly certain, so it is
// updated in only a share of the iterations: its pace. With these values decoding takes a few per
// cent more iterations than at full pace, and up to a fifth less time.
const (
	fullPaceWorth = 0.35 // of the mean over all rows
	slowestPace   = 1.0 / 8
	exactRowCost  = 2 // in product rows
	paceInterval  = 4 // iterations
)

// pacer spreads a row's updates over the iterations.
type pacer struct {
	leafCertainty float64
	pace, credit  float64
}

func newPacer(row int, meanLeaf float64) pacer {
	// Multiples of the golden ratio keep slow rows from falling due together.
	_, phase := math.Modf(float64(row) * math.Phi)
	return pacer{leafCertainty: certainty(meanLeaf), pace: 1, credit: phase}
}

// due is called once in each iteration.
func (p *pacer) due() bool {
	if p.credit += p.pace; p.credit < 1 {
		return false
	}
	p.credit--
	return true
}

// certainty estimates the mean of tanh²(LLR/2) from the mean magnitude of normal LLRs.
// A check multiplies the certainties of its inputs.
func certainty(magnitude float64) float64 {
	return magnitude * magnitude / (magnitude*magnitude + 0.6*magnitude + 2.5)
}

// setPaces gives each row a pace that goes with the square root of its worth for its cost, which
// makes the most progress for a given amount of work.
func (d *Decoder) setPaces() {
	for c := range d.certainties {
		// The paces last until the next call, by when the column will have grown as much again.
		now := d.meanMagnitude(d.column(c))
		d.certainties[c] = certainty(now + max(0, now-d.magnitudes[c]))
		d.magnitudes[c] = now
	}
	total, edges := 0.0, 0
	for r := range d.active {
		row := &d.active[r]
		row.worth = d.worth(r)
		total, edges = total+row.worth, edges+len(row.edges)
	}
	enough := fullPaceWorth * total / float64(edges)
	for r := range d.active {
		row := &d.active[r]
		need := enough * float64(len(row.edges))
		if row.rule == exactRule {
			need *= exactRowCost
		}
		if row.pace = 1; row.worth < need {
			row.pace = max(slowestPace, math.Sqrt(row.worth/need))
		}
	}
}

// worth estimates how fast a row's messages go stale: their certainty, where the bit that gets one
// is still in doubt, times the number of inputs that each depends on.
func (d *Decoder) worth(row int) float64 {
	circulants := d.rows[row].circulants
	product, sum := d.active[row].leafCertainty, 0.0
	for _, c := range circulants {
		q := d.certainties[c.Column]
		product, sum = product*q, sum*q+product*(1-q)
	}
	return sum * float64(max(1, len(circulants)-1))
}
