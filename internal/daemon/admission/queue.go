// Package admission decides when a batch may run, by the places and the memory that are free.
//
// A batch takes its turn at Alice once both clients are there, and only then at Bob. So neither side
// holds a place for a batch that the other will not start, in whatever order the clients come.
package admission

import (
	"context"
	"slices"
	"sync"

	"github.com/crossrot/crossrot/internal/fault"
)

// waryTurns is how long a queue remembers a batch that needed more than it asked for.
const waryTurns = 32

// Queue gives out turns, first come first served. It is safe for concurrent use.
type Queue struct {
	places int
	room   int64

	mu       sync.Mutex
	running  int
	reserved int64
	// surprise is the largest recent need that its batch had not asked for. The next wary turns wait for as much.
	surprise int64
	wary     int
	line     []*Turn
}

// Turn is one batch's leave to run.
type Turn struct {
	queue        *Queue
	asked, bytes int64
	given        chan struct{}
}

// NewQueue returns a queue that lets so many batches run, in so many bytes.
func NewQueue(places int, room int64) *Queue { return &Queue{places: places, room: room} }

// Await returns once a batch that may take so many bytes can run. One that may take more than there
// is runs alone. The caller must end the turn.
func (q *Queue) Await(ctx context.Context, bytes int64) (*Turn, error) {
	t := &Turn{queue: q, asked: bytes, given: make(chan struct{})}
	q.change(func() { q.line = append(q.line, t) })
	select {
	case <-t.given:
		return t, nil
	case <-ctx.Done():
		t.End()
		return nil, context.Cause(ctx)
	}
}

// Need reserves what a running batch turns out to need, and gives back what it holds beyond that and
// keep. It does not wait, since the batch that holds the memory may be waiting for this one at the other daemon.
func (t *Turn) Need(bytes, keep int64) (err error) {
	q := t.queue
	q.change(func() {
		if bytes > q.room {
			err = fault.New(fault.Exhausted, "the batch needs %d MiB of memory, and the daemon has %d for batches; give it more (--max-memory), "+
				"or take a smaller --lift, fewer cores or a shorter key block", bytes>>20, q.room>>20)
			return
		}
		if bytes > t.asked {
			q.surprise, q.wary = max(q.surprise, bytes), waryTurns
		}
		more := max(bytes, min(keep, t.bytes)) - t.bytes
		if more > q.room-q.reserved {
			err = fault.New(fault.Exhausted, "the batch needs %d MiB of memory, of which other batches hold a part (--max-memory); "+
				"the next ones will wait for that much", bytes>>20)
			return
		}
		t.bytes, q.reserved = t.bytes+more, q.reserved+more
	})
	return err
}

// End makes room for the next in line.
func (t *Turn) End() {
	q := t.queue
	q.change(func() {
		if i := slices.Index(q.line, t); i >= 0 {
			q.line = slices.Delete(q.line, i, i+1)
		} else {
			q.running, q.reserved = q.running-1, q.reserved-t.bytes
		}
	})
}

// Running counts the turns that have been given and not ended.
func (q *Queue) Running() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.running
}

// Memory returns the bytes that those turns have reserved, and how many there are for them.
func (q *Queue) Memory() (reserved, room int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.reserved, q.room
}

// change gives out the turns that a change makes possible.
func (q *Queue) change(apply func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for apply(); len(q.line) > 0 && q.running < q.places; q.line = slices.Delete(q.line, 0, 1) {
		next := q.line[0]
		bytes := min(max(next.asked, q.surprise), q.room)
		if bytes > q.room-q.reserved {
			return
		}
		next.bytes, q.running, q.reserved = bytes, q.running+1, q.reserved+bytes
		if q.wary = max(q.wary-1, 0); q.wary == 0 {
			q.surprise = 0
		}
		close(next.given)
	}
}
