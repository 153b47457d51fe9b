package faults

import (
	"flag"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/crossrot/crossrot/internal/testutil/chaos"
)

var (
	rounds = flag.Int("rounds", 9, "rounds of kills, cuts, full disks and slow peers")
	first  = flag.Int("first", 0, "the number of the first round")
	seed   = flag.Uint64("seed", 1, "seed of the rounds' samples, blows and moments")
	sites  = flag.Int("sites", 4, "pairs of daemons that play rounds at once")
)

const (
	// longRun is the number of rounds from which every blow and every outcome must occur in every kind of batch.
	longRun = 500
	// siteRounds is the most that one site plays. Its daemons start more slowly with each batch that they remember.
	siteRounds = 25
)

func TestBlowsLoseNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("builds and runs real processes")
	}
	smallDisks := false
	t.Run("full disks", func(t *testing.T) {
		if err := mountDisk(t, chaos.TempDir(t)); err != nil && *rounds >= longRun {
			t.Fatalf("a long run needs full disks, but cannot mount a small file system: %v", err)
		} else if err != nil {
			t.Skipf("cannot mount a small file system: %v, so NO ROUND FILLS A DISK", err)
		}
		smallDisks = true
	})
	usual := map[*kind]transcript{}
	t.Run("undisturbed", func(t *testing.T) {
		s := newSite(t, 0, smallDisks)
		for _, k := range kinds {
			usual[k] = s.rehearse(k)
		}
	})
	if t.Failed() {
		return
	}
	if len(usual) < len(kinds) {
		t.Fatal("choose rounds with -first and -rounds, not with -run")
	}

	tally := &tally{counts: map[cell]int{}}
	var playing sync.WaitGroup
	free := make(chan struct{}, max(*sites, 1))
	for _, plans := range share(smallDisks) {
		free <- struct{}{}
		playing.Go(func() {
			defer func() { <-free }()
			t.Run(fmt.Sprint("from round ", plans[0].number), func(t *testing.T) {
				workers := 0
				if plans[0].pooled {
					workers = 2
				}
				s := newSite(t, workers, smallDisks)
				for i := 0; i < len(plans) && !t.Failed(); i++ {
					s.play(plans[i], usual[plans[i].kind], tally)
				}
			})
		})
	}
	playing.Wait()
	table, empty := tally.report()
	if t.Logf("seed %d, %d rounds from %d:\n%s", *seed, *rounds, *first, table); *rounds >= longRun && len(empty) > 0 {
		t.Errorf("these never occurred: %q", empty)
	}
	// The rounds of the default seed plan several. A few of another may plan none.
	if *seed == 1 && *first == 0 && *rounds >= 3*len(kinds) && tally.total(killedOrCut) == 0 {
		t.Error("no kill or cut struck a batch in flight")
	}
}

// share plans the rounds, and divides them among sites with workers and without. It leaves out the
// blows that this system cannot strike.
func share(smallDisks bool) (shares [][]plan) {
	byPool := map[bool][]plan{}
	for number := *first; number < *first+*rounds; number++ {
		p := newPlan(*seed, number, allBlows())
		p.strikes = slices.DeleteFunc(p.strikes, func(s strike) bool {
			return s.needsDisk && !smallDisks || s.needsSignals && stopSignal == nil
		})
		byPool[p.pooled] = append(byPool[p.pooled], p)
	}
	for _, pooled := range []bool{true, false} {
		shares = slices.AppendSeq(shares, slices.Chunk(byPool[pooled], min(siteRounds, max(*rounds/max(*sites, 1), 5))))
	}
	return shares
}
