package link

import (
	"context"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/transport/rpc"
)

// Each daemon tells the other what keeps it from taking any batch, so that neither is ready in vain.

// Heard notes what the peer of an open call now says of itself.
func (p *Peer) Heard(call uint64, problem string) {
	p.update(func() {
		for _, g := range p.greetings {
			if g.call == call {
				g.problem = fault.Printable(problem)
			}
		}
	})
}

// Unready gives the problem of a peer that agrees, unless another has none. A batch is not refused
// for it: the peer decides that.
func (p *Peer) Unready() (problem error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, g := range p.greetings {
		switch {
		case g.mismatch != nil:
		case g.problem == "":
			return nil
		default:
			problem = fault.New(fault.Unavailable, "%s is not ready: %s", p.name, g.problem)
		}
	}
	return problem
}

// SetOwnProblem notes what the peer is to hear of this daemon. It may be nil.
func (p *Peer) SetOwnProblem(problem error) {
	text := ""
	if problem != nil {
		text = rpc.Text(fault.Public(problem))
	}
	if text != p.OwnProblem() {
		p.update(func() { p.own = text })
	}
}

// OwnProblem is that text, which is empty for none.
func (p *Peer) OwnProblem() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.own
}

// Tell calls send whenever this daemon's problem is no longer the one last told, until send fails or ctx ends.
func (p *Peer) Tell(ctx context.Context, told string, send func(problem string) error) error {
	for {
		p.mu.Lock()
		own, changed := p.own, p.changed
		p.mu.Unlock()
		if own != told {
			if err := send(own); err != nil {
				return err
			}
			told = own
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
