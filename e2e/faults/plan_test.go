package faults

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"
)

const (
	longestHarm = 200 * time.Millisecond
	longestLag  = 2 * time.Millisecond
)

// plan is all that a round does. It follows from the seed and the round's number alone.
type plan struct {
	number  int
	kind    *kind
	samples uint64
	pooled  bool
	strikes []strike
}

// strike is a blow and its moment.
type strike struct {
	blow
	lasts time.Duration
	// before is set if it precedes the batch. Otherwise it comes at a message of the link, which is drawn from place.
	before bool
	place  uint64
	// lag is how long after that message it comes. Without any, the message is held up for it.
	lag time.Duration
	// hurried is how many messages it waits for at most, once a blow has doomed the batch.
	hurried int
}

func newPlan(seed uint64, number int, blows []blow) plan {
	random := rand.New(rand.NewPCG(seed, uint64(number)))
	p := plan{number: number, kind: kinds[number%len(kinds)], samples: random.Uint64(), pooled: random.IntN(3) == 0}
	// A round's first blow is dealt from a deck, so that each kind of batch soon meets them all.
	turn := number / len(kinds)
	deck := rand.New(rand.NewPCG(^seed, uint64(number-turn%len(blows)*len(kinds)))).Perm(len(blows))
	next := deck[turn%len(blows)]
	for range 1 + random.IntN(3) {
		s := strike{
			blow: blows[next], lasts: time.Millisecond + time.Duration(random.Int64N(int64(longestHarm))),
			before: random.Float64() < blows[next].early, place: random.Uint64(),
			lag: time.Duration(random.Int64N(2) * random.Int64N(int64(longestLag))), hurried: 1 + random.IntN(4),
		}
		p.strikes, p.pooled, next = append(p.strikes, s), p.pooled || s.needsWorkers, random.IntN(len(blows))
	}
	return p
}

// moment is the nth message of a name, counted from 1.
type moment struct {
	name string
	n    int
}

// momentIn gives each name the same chance half of the time, so that the shortest phase is hit.
// Otherwise it takes one around which key is stored: a reply or a confirmation.
func (s strike) momentIn(t transcript) moment {
	random, names := rand.New(rand.NewPCG(s.place, 0)), slices.Sorted(maps.Keys(t))
	name := names[random.IntN(len(names))]
	if random.IntN(2) == 0 {
		name = "Alice's reply"
		if t["Alice's confirmation"] > 0 {
			name = []string{name, "Bob's confirmation", "Alice's confirmation"}[random.IntN(3)]
		}
	}
	return moment{name, 1 + int(random.Float64()*float64(t[name]))}
}

func (m moment) String() string { return fmt.Sprint(m.name, " ", m.n) }
