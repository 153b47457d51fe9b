package link

import (
	"context"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc/peer"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/transport/rpc"
)

// RestartTime is enough for a peer to come back.
const RestartTime = 30 * time.Second

// Peer is what a daemon knows of the other. It is safe for concurrent use.
type Peer struct {
	name string
	log  *zap.Logger
	// patience is how long after a peer has gone one who disagrees is taken for a stray.
	patience time.Duration

	mu        sync.Mutex
	greetings []*greeting // one for each open Greet call
	calls     uint64
	left      time.Time // when one who agreed last went
	absence   error
	own       string // this daemon's problem, as the peer is to hear it
	changed   chan struct{}
}

// NewPeer returns a peer that has not been seen.
func NewPeer(name string, patience time.Duration, log *zap.Logger) *Peer {
	return &Peer{name: name, patience: patience, log: log, changed: make(chan struct{})}
}

type greeting struct {
	call     uint64
	address  string
	mismatch error
	problem  string // in the peer's own words
}

// Greeted notes that the peer is there, until gone is called. ctx is that of the call, which gets a number.
func (p *Peer) Greeted(ctx context.Context, mismatch error, problem string) (call uint64, gone func()) {
	g := &greeting{address: "unknown", mismatch: mismatch, problem: fault.Printable(problem)}
	if remote, known := peer.FromContext(ctx); known && remote.Addr != nil {
		g.address = remote.Addr.String()
	}
	log := p.log.With(zap.String("address", g.address))
	p.update(func() {
		switch other := p.agreeing(); {
		case mismatch != nil:
			log.Error("peer has other parameters", zap.Error(mismatch))
		case other != nil:
			// It may be the same one after a restart, while its old connection has yet to time out.
			log.Warn("a second peer connected, and either can take a batch", zap.String("first", other.address))
		default:
			log.Info("peer connected")
		}
		p.calls++
		g.call, p.greetings, p.absence = p.calls, append(p.greetings, g), nil
	})
	return g.call, func() {
		log.Info("peer gone")
		p.update(func() {
			if p.greetings = slices.DeleteFunc(p.greetings, func(open *greeting) bool { return open == g }); mismatch == nil {
				p.left = time.Now()
				time.AfterFunc(p.patience, func() { p.update(func() {}) }) // the problem may change then
			}
		})
	}
}

// agreeing needs mu.
func (p *Peer) agreeing() *greeting {
	if i := slices.IndexFunc(p.greetings, func(g *greeting) bool { return g.mismatch == nil }); i >= 0 {
		return p.greetings[i]
	}
	return nil
}

// Unreachable notes why the peer is not there. Only the first of a series of failures is logged.
func (p *Peer) Unreachable(cause error) {
	p.update(func() {
		if p.absence == nil {
			p.log.Warn("cannot reach the peer", zap.String("error", rpc.Text(cause)))
		}
		p.absence = cause
	})
}

func (p *Peer) update(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
	close(p.changed)
	p.changed = make(chan struct{})
}

// Problem is nil while a peer is there that agrees, whoever else has come.
func (p *Peer) Problem() error {
	_, problem := p.Watch()
	return problem
}

// Watch returns the problem, and a channel that is closed when it may have changed.
func (p *Peer) Watch() (changed <-chan struct{}, problem error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.agreeing() != nil:
		return p.changed, nil
	case len(p.greetings) > 0 && time.Since(p.left) < p.patience:
		stray := p.greetings[len(p.greetings)-1]
		return p.changed, fault.New(fault.Unavailable, "%s is not connected, and another at %s is refused: %v", p.name, stray.address, stray.mismatch)
	case len(p.greetings) > 0:
		return p.changed, p.greetings[len(p.greetings)-1].mismatch
	case p.absence != nil:
		return p.changed, fault.New(fault.Unavailable, "%s cannot be reached: %s", p.name, rpc.Text(p.absence))
	}
	return p.changed, fault.New(fault.Unavailable, "%s is not connected", p.name)
}
