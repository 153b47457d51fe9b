// Package bob is the daemon's side that draws the key, plans the frames and dials the link.
package bob

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"

	"github.com/crossrot/crossrot/internal/daemon/entropy"
	"github.com/crossrot/crossrot/internal/daemon/side"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/pkg/api"
)

// retryPause lies between attempts to reach Alice. gRPC spaces out the connections themselves.
const retryPause = 50 * time.Millisecond

// Daemon implements reconciler.Side.
type Daemon struct {
	env     side.Environment
	alice   api.LinkServiceClient
	entropy *entropy.Source // nil for the operating system's generator

	// background is for the greeting and for settling, which outlive batches.
	background context.Context
	stop       context.CancelFunc
	tasks      sync.WaitGroup

	aliceIsShort atomic.Bool  // of memory
	unsettled    sync.Map     // of batch ids
	telling      atomic.Int64 // batches of whose end Alice has yet to hear, though nothing of them is stored
}

// Start greets Alice and settles what an earlier run left open. source may be nil.
func Start(env side.Environment, alice grpc.ClientConnInterface, source *entropy.Source) *Daemon {
	d := &Daemon{env: env, alice: api.NewLinkServiceClient(alice), entropy: source}
	d.background, d.stop = context.WithCancel(context.Background())
	d.tasks.Go(d.keepGreeting)
	for _, stored := range env.Unfinished() {
		d.settle(stored, nil, fault.New(fault.Aborted, "Bob's daemon was restarted"))
	}
	return d
}

// Close must follow the last batch. What is still unsettled is taken up at the next start.
func (d *Daemon) Close() {
	d.stop()
	d.tasks.Wait()
}

// Problem reports an entropy source that has failed.
func (d *Daemon) Problem() error {
	if d.entropy == nil || d.entropy.Err() == nil {
		return nil
	}
	return fault.New(fault.Refused, "%w", d.entropy.Err())
}

func (d *Daemon) keepGreeting() {
	for {
		err := d.greet()
		if d.background.Err() != nil {
			return
		}
		d.env.Peer.Unreachable(err)
		if side.Pause(d.background, 4*retryPause) != nil {
			return
		}
	}
}

// greet returns when Alice is gone.
func (d *Daemon) greet() error {
	ctx, cancel := context.WithCancel(d.background)
	defer cancel()
	peer, own, told := d.env.Peer, batch.Greeting(d.env.Setup), d.env.Peer.OwnProblem()
	stream, err := d.alice.Greet(ctx, &api.GreetRequest{Greeting: own, Problem: told})
	if err != nil {
		return err
	}
	response, err := stream.Recv()
	if err != nil {
		return err
	}
	d.aliceIsShort.Store(response.GetShortOfMemory())
	call, gone := peer.Greeted(stream.Context(), batch.Compare(response.GetGreeting(), "Bob", own), response.GetProblem())
	defer gone()
	if hers := response.GetCall(); hers != 0 {
		d.tasks.Go(func() {
			defer cancel() // if she cannot be told, the next greeting tells her
			_ = peer.Tell(ctx, told, func(problem string) error { return d.amend(ctx, hers, problem) })
		})
	}
	for {
		if response, err = stream.Recv(); err != nil {
			return err
		}
		peer.Heard(call, response.GetProblem())
	}
}

// amend takes a call of its own, since a greeting has only one request.
func (d *Daemon) amend(ctx context.Context, call uint64, problem string) error {
	stream, err := d.alice.Greet(ctx, &api.GreetRequest{Amends: call, Problem: problem})
	if err == nil {
		_, err = stream.Recv()
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
