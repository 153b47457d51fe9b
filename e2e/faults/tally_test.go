package faults

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"google.golang.org/grpc/codes"
)

// The tally has a row for each blow that struck a batch in flight, and these.
const (
	tooLate     = "blows after the batch's end"
	played      = "rounds"
	killedOrCut = "rounds with a kill or cut in flight"
	finished    = "finished"
	leftKey     = "broke off, and left key"
	leftNone    = "broke off, and left none"
	diskWasFull = "ended by a full disk"
	mustFetch   = "frames that a client had to fetch"
	admitted    = "retries admitted"
	refused     = "retries refused"
)

// tally counts what really happened, by kind of batch.
type tally struct {
	mu     sync.Mutex
	counts map[cell]int
}

type cell struct{ kind, row string }

func (t *tally) add(k *kind, row string, n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts[cell{k.name, row}] += n
}

func (t *tally) addOutcome(o *outcome, retryAdmitted bool) {
	stored := len(o.fetched[0].Frames)
	for row, happened := range map[string]bool{
		played: true, finished: !o.brokeOff(), leftKey: o.brokeOff() && stored > 0, leftNone: o.brokeOff() && stored == 0,
		diskWasFull: o.endedWith(codes.ResourceExhausted), admitted: retryAdmitted, refused: !retryAdmitted,
	} {
		if happened {
			t.add(o.kind, row, 1)
		}
	}
	t.add(o.kind, mustFetch, stored-min(len(o.given[0].Frames), len(o.given[1].Frames)))
}

func (t *tally) total(row string) (n int) {
	for _, k := range kinds {
		n += t.counts[cell{k.name, row}]
	}
	return n
}

// report returns the table, and the cells that a long run must not leave empty but that are.
func (t *tally) report() (table string, empty []cell) {
	var rows []string
	for _, b := range allBlows() {
		rows = append(rows, b.name)
	}
	slices.Sort(rows)
	var text strings.Builder
	fmt.Fprintf(&text, "%-36s", "")
	for _, k := range kinds {
		fmt.Fprintf(&text, "%10s", k.name)
	}
	for _, row := range append(rows, tooLate, played, killedOrCut, finished, leftKey, leftNone, diskWasFull, mustFetch, admitted, refused) {
		fmt.Fprintf(&text, "\n%-36s", row)
		for _, k := range kinds {
			c := cell{k.name, row}
			if fmt.Fprintf(&text, "%10d", t.counts[c]); t.counts[c] == 0 && row != tooLate {
				empty = append(empty, c)
			}
		}
	}
	return text.String(), empty
}
