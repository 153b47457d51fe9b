package bob

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/crossrot/crossrot/internal/api/reconciler"
	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/pilot"
	"github.com/crossrot/crossrot/internal/store/state"
	"github.com/crossrot/crossrot/internal/transport/link"
)

// settleGrace is how long a failed batch's client waits, so that it can fetch or submit at once.
const settleGrace = 2 * time.Second

// Run reconciles a client's batch.
func (d *Daemon) Run(ctx context.Context, job *reconciler.Job) (*pb.Summary, error) {
	token := batch.NewToken()
	config := d.env.Config(job.Header)
	config.PilotSeed, config.PilotDebt = d.env.Store.PilotSeed(), func() pilot.Debt { return pilot.Debt(d.env.Store.PilotDebt()) }
	if d.entropy != nil {
		config.Entropy = d.entropy
	}
	stored, err := d.env.Store.Begin(job.Header.GetBatch(), token)
	if err != nil {
		d.Refuse(job.Header.GetBatch(), err)
		return nil, err
	}
	summary, err := d.drive(ctx, config, stored, job)
	if err == nil {
		err = d.env.Finish(stored, summary)
	}
	if err == nil {
		return summary, nil
	}
	err = cmp.Or(d.Problem(), err) // the entropy source gives the better account of its failure
	d.abandon(stored, summary, err)
	return nil, err
}

// drive runs the batch beside the connection that carries its messages.
func (d *Daemon) drive(parent context.Context, config batch.Config, stored *state.Batch, job *reconciler.Job) (*pb.Summary, error) {
	paired := make(chan struct{})
	c := &connection{
		daemon: d, attach: batch.NewAttach(config, stored.Token()),
		pipe: link.NewPipe[*pb.BobMessage, *pb.AliceMessage](d.env.Metrics, d.env.MaxWait),
	}
	c.paired = sync.OnceFunc(func() {
		job.Paired()
		close(paired)
	})
	ctx, abort := context.WithCancelCause(parent)
	var carrying sync.WaitGroup
	carrying.Go(func() { abort(c.carry(ctx)) })
	defer carrying.Wait()
	defer abort(nil)
	go d.env.LimitPairing(ctx, "Alice", paired, abort)

	summary, err := d.runInTurn(ctx, config, stored, job, c)
	if err != nil {
		return summary, err
	}
	// Both sides have every frame, however the link ends. But if this side ends it, Alice may
	// still be waiting for the Close, and must be told.
	if <-ctx.Done(); errors.Is(context.Cause(ctx), errClosed) {
		return summary, nil
	}
	return summary, context.Cause(parent)
}

// runInTurn waits for the batch's turn at Alice and then here, and runs its machine.
func (d *Daemon) runInTurn(ctx context.Context, config batch.Config, stored *state.Batch, job *reconciler.Job, c *connection) (_ *pb.Summary, err error) {
	if c.welcome, err = c.pipe.Receive(ctx); err != nil {
		return nil, err
	}
	budgeted, endTurn, err := d.env.AwaitTurn(ctx, job.Header, c)
	if err != nil {
		return nil, err
	}
	defer endTurn()
	machine, err := batch.NewBob(config, stored.Token())
	if err != nil {
		return nil, err
	}
	return d.env.Drive(ctx, machine, stored, driver.Ports{Client: job, Link: budgeted})
}

func (d *Daemon) abandon(stored *state.Batch, summary *pb.Summary, cause error) {
	if summary == nil {
		// Nothing has left, so the id is free whether or not Alice can be told.
		ctx, cancel := context.WithTimeout(d.background, settleGrace)
		defer cancel()
		if d.adoptResults(ctx, stored, cause) != nil {
			d.keepTelling(settleRequest(stored.ID(), stored.Token(), cause))
		}
		if stored.Finish(&pb.Summary{}) == nil {
			return
		}
	}
	select {
	case <-d.settle(stored, summary, cause):
	case <-time.After(settleGrace):
	}
}
