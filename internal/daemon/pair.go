package daemon

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"hash"
	"math"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/crossrot/crossrot/internal/certs"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/setup"
	"github.com/crossrot/crossrot/internal/state"
	"github.com/crossrot/crossrot/pkg/api"
	"github.com/crossrot/crossrot/pkg/client"
)

const anyLoopbackPort = "127.0.0.1:0"

// Pair is both daemons in one process, with a client each. They talk over loopback with
// certificates of their own, and store nothing.
type Pair struct {
	alice, bob             *Daemon
	aliceClient, bobClient *client.Client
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
	if p.aliceClient, err = client.Dial(p.alice.Addresses.Listen, identities[certs.AliceClient].ClientConfig(certs.Alice)); err != nil {
		return nil, err
	}
	if p.bobClient, err = client.Dial(p.bob.Addresses.Listen, identities[certs.BobClient].ClientConfig(certs.Bob)); err != nil {
		return nil, err
	}
	return p, nil
}

// Close stops the daemons.
func (p *Pair) Close() {
	for _, c := range []*client.Client{p.aliceClient, p.bobClient} {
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

// Party is one side's part in a batch.
type Party struct {
	Batch   client.Batch
	Samples client.Source
	// Key gets each frame in order.
	Key func(*api.Frame) error
}

// ErrKeysDiffer is the fault that the tag makes all but impossible.
var ErrKeysDiffer = errors.New("the two sides' keys differ")

// Reconcile submits a batch at both sides, checks that they get the same key, and returns Bob's
// summary, whose notes say more than Alice's. Of two errors it returns the cause of the other.
func (p *Pair) Reconcile(ctx context.Context, alice, bob Party) (*api.Summary, error) {
	var summaries [2]*api.Summary
	var failures [2]error
	digests := [2]hash.Hash{sha256.New(), sha256.New()}
	clients := [2]*client.Client{p.aliceClient, p.bobClient}
	group, ctx := errgroup.WithContext(ctx)
	for i, party := range [2]Party{alice, bob} {
		group.Go(func() error {
			summaries[i], failures[i] = clients[i].Reconcile(ctx, party.Batch, party.Samples, func(frame *api.Frame) error {
				digests[i].Write(frame.GetKey())
				return party.Key(frame)
			})
			if fault.SaysPeerEnded(failures[i]) {
				return nil // the other side is about to say why
			}
			return failures[i]
		})
	}
	if err := cmp.Or(group.Wait(), failures[0], failures[1]); err != nil {
		return nil, err
	}
	if !bytes.Equal(digests[0].Sum(nil), digests[1].Sum(nil)) {
		return nil, ErrKeysDiffer
	}
	return summaries[1], nil
}
