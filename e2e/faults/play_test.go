package faults

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
)

// round is one plan being carried out on one site.
type round struct {
	*site
	plan
	tally   *tally
	callers [2]*caller
	ended   chan struct{} // closed when both clients have their answer
	settled chan struct{} // closed when both have fetched, too
	due     chan cue
	undo    []func()
	// explained has the codes with which the blows so far may end the batch.
	explained   []codes.Code
	story       []string
	killedOrCut bool

	mu      sync.Mutex
	pending map[int]moment // by the strike's index
	heard   transcript
	// sinceDoom counts the messages since the first blow that may end the batch. It is −1 before that.
	sinceDoom int
}

// cue says that a strike's moment has come.
type cue struct {
	strike
	at     moment
	struck chan struct{}
}

func (s *site) play(p plan, usual transcript, tally *tally) {
	ctx, cancel := context.WithTimeout(s.t.Context(), patience)
	defer cancel()
	r := &round{
		site: s, plan: p, tally: tally, callers: newCallers(ctx), ended: make(chan struct{}), settled: make(chan struct{}),
		due: make(chan cue, len(p.strikes)), pending: map[int]moment{}, heard: transcript{}, sinceDoom: -1,
	}
	defer func() {
		if s.t.Failed() {
			s.t.Logf("round %d (%s) failed after %q; replay it with -seed %d -first %d -rounds 1", p.number, p.kind.name, r.story, *seed, p.number)
		}
	}()
	s.awaitReady(ctx)
	o := r.harm(ctx, usual)
	must(s.t, o.check())
	must(s.t, o.checkCause(r.explained))
	s.release(ctx, s.kept) // while a disk may still be full
	s.kept = o
	for _, undo := range r.undo {
		undo()
	}
	s.awaitReady(ctx)
	tally.addOutcome(o, s.retry(ctx, o, p.samples))
}

// harm runs the batch, and strikes until it is settled.
func (r *round) harm(ctx context.Context, usual transcript) (o *outcome) {
	for i, s := range r.strikes {
		if s.before {
			r.deal(s, "before the batch")
		} else {
			r.pending[i] = s.momentIn(usual)
		}
	}
	r.listener.Store(new(r.hear))
	defer r.listener.Store(nil)
	go func() {
		defer close(r.settled)
		id := fmt.Sprint("round-", r.number)
		given := r.submit(r.callers, r.kind, id, r.samples)
		close(r.ended)
		o = r.conclude(ctx, r.kind, id, given)
	}()
	for {
		select {
		case c := <-r.due:
			time.Sleep(c.lag)
			r.deal(c.strike, fmt.Sprint("at ", c.at))
			close(c.struck)
		case <-r.settled:
			return o
		}
	}
}

func (r *round) deal(s strike, when string) {
	row := s.name
	select {
	case <-r.ended:
		row = tooLate
	default:
	}
	if len(s.ends) > 0 {
		r.mu.Lock()
		r.sinceDoom = max(r.sinceDoom, 0)
		r.mu.Unlock()
	}
	r.story, r.explained = append(r.story, s.name+" "+when), slices.Concat(r.explained, s.ends)
	s.strike(r, s.lasts)
	r.tally.add(r.kind, row, 1)
	if !r.killedOrCut && (strings.HasPrefix(row, "kill") || strings.HasPrefix(row, "cut")) {
		r.killedOrCut = true
		r.tally.add(r.kind, killedOrCut, 1)
	}
}

// hear cues the strikes whose moment this message is.
func (r *round) hear(name string) {
	var holds []chan struct{}
	r.mu.Lock()
	if r.heard[name]++; r.sinceDoom >= 0 {
		r.sinceDoom++
	}
	now := moment{name, r.heard[name]}
	for i, s := range r.strikes {
		if at, waits := r.pending[i]; waits && (at == now || r.sinceDoom >= s.hurried) {
			delete(r.pending, i)
			c := cue{s, now, make(chan struct{})}
			if r.due <- c; s.lag == 0 {
				holds = append(holds, c.struck)
			}
		}
	}
	r.mu.Unlock()
	for _, struck := range holds {
		select {
		case <-struck:
		case <-r.settled:
		}
	}
}
