package daemon

import (
	"math"

	"go.uber.org/zap"

	"github.com/crossrot/crossrot/internal/certs"
	"github.com/crossrot/crossrot/internal/setup"
	"github.com/crossrot/crossrot/internal/state"
	"github.com/crossrot/crossrot/pkg/client"
)

const anyLoopbackPort = "127.0.0.1:0"

// Pair is both daemons in one process, with a client each. They talk over loopback with
// certificates of their own, and store nothing.
type Pair struct {
	Clients
	alice, bob *Daemon
}

// StartPair starts the daemons.
func StartPair(s *setup.Setup, threads int) (_ *Pair, err error) {
	identities, err := certs.Ephemeral()
	if err != nil {
		return nil, err
	}
	config := func(role certs.Role, link string) Config {
		return Config{
			Setup: s, Log: zap.NewNop(), Threads: threads, Identity: identities[role], Listen: anyLoopbackPort, Link: link,
			Store: state.None(), MaxBatches: DefaultMaxBatches,
			MaxWait: math.MaxInt64 / 2, // both clients are this process, and may wait on a slow pipe
		}
	}
	p := &Pair{}
	defer func() {
		if err != nil {
			p.Close()
		}
	}()
	if p.alice, err = StartAlice(config(certs.Alice, anyLoopbackPort)); err != nil {
		return nil, err
	}
	if p.bob, err = StartBob(config(certs.Bob, p.alice.Addresses.Link)); err != nil {
		return nil, err
	}
	if p.Alice, err = client.Dial(p.alice.Addresses.Listen, identities[certs.AliceClient].ClientConfig(certs.Alice)); err != nil {
		return nil, err
	}
	if p.Bob, err = client.Dial(p.bob.Addresses.Listen, identities[certs.BobClient].ClientConfig(certs.Bob)); err != nil {
		return nil, err
	}
	return p, nil
}

// Close stops the daemons.
func (p *Pair) Close() {
	for _, c := range []*client.Client{p.Alice, p.Bob} {
		if c != nil {
			_ = c.Close() // fails only when closed twice
		}
	}
	for _, d := range []*Daemon{p.bob, p.alice} {
		if d != nil {
			d.Stop()
		}
	}
}
