// Package alice is the daemon's side that serves the link and recovers the key.
package alice

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/crossrot/crossrot/internal/api/reconciler"
	"github.com/crossrot/crossrot/internal/daemon/side"
	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/store/state"
	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/pkg/api"
)

// Daemon implements reconciler.Side and api.LinkServiceServer.
type Daemon struct {
	api.UnimplementedLinkServiceServer
	env      side.Environment
	decoders driver.Decoders
	open     context.Context
	close    context.CancelFunc
	// decodersLost is when they went out of reach, or nil. The daemon's checks of its health keep it up to date.
	decodersLost atomic.Pointer[time.Time]

	mu          sync.Mutex
	connections map[string]*connection
	arrived     chan struct{} // closed and replaced when one is added or refused
	refusals    []refusal
	settled     []string  // the latest tokens that Bob gave up
	failures    []failure // the latest, for a Bob whose link was down
}

// keptTokens bounds what is remembered of batches that have ended.
const keptTokens = 256

// failure is why a paired batch ended, as Bob is to be told.
type failure struct {
	token string
	cause error
}

// Start finishes the batches that an earlier run left open.
func Start(env side.Environment, decoders driver.Decoders) *Daemon {
	d := &Daemon{
		env: env, decoders: decoders,
		connections: map[string]*connection{}, arrived: make(chan struct{}),
	}
	d.open, d.close = context.WithCancel(context.Background())
	for _, stored := range env.Unfinished() {
		d.finishInterrupted(stored, nil, "Alice's daemon was restarted")
	}
	return d
}

// Close ends the link's calls that wait. It must follow the last batch.
func (d *Daemon) Close() { d.close() }

// Unsettled is false: what Alice has stored is final.
func (d *Daemon) Unsettled(string) bool { return false }

// Problem reports decoders that are out of reach.
func (d *Daemon) Problem() error {
	problem := d.decoders.Problem()
	if problem == nil {
		d.decodersLost.Store(nil)
	} else {
		d.decodersLost.CompareAndSwap(nil, new(time.Now()))
	}
	return problem
}

// Run reconciles a client's batch.
func (d *Daemon) Run(ctx context.Context, job *reconciler.Job) (*api.Summary, error) {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	c := newConnection(d.env, abort)
	if refused := d.register(job.Header.GetBatch(), c); refused != nil {
		defer time.AfterFunc(retryWait, func() {
			if c.pairedWith(nil) {
				abort(refused)
			}
		}).Stop()
	}
	summary, err := d.drive(ctx, c, job)

	token := c.token()
	d.mu.Lock()
	delete(d.connections, job.Header.GetBatch())
	if err != nil && token != nil {
		d.failures = append(d.failures[max(0, len(d.failures)-keptTokens):], failure{string(token), forBob(err)})
	}
	d.mu.Unlock()
	c.end(err)
	return summary, err
}

// register lets Bob find a batch, and returns his refusal of it if there is one.
func (d *Daemon) register(id string, c *connection) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.connections[id] = c
	d.announce()
	return d.takeRefusal(id, true)
}

// announce needs mu.
func (d *Daemon) announce() {
	close(d.arrived)
	d.arrived = make(chan struct{})
}

// drive waits for Bob and for its turn, runs the machine, and stores the batch's summary. After that, no frame is added.
func (d *Daemon) drive(ctx context.Context, c *connection, job *reconciler.Job) (*api.Summary, error) {
	if d.env.LimitPairing(ctx, "Bob", c.paired, c.abort); ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	job.Paired()
	paired := time.Now()
	link, endTurn, err := d.env.AwaitTurn(ctx, job.Header, c)
	if err != nil {
		return nil, err
	}
	defer endTurn()
	if err := d.awaitDecoders(ctx, paired); err != nil {
		return nil, err
	}
	config := d.env.Config(job.Header)
	config.Decoders, config.Kernel = d.env.Budget.Decoders, d.decoders.Kernel()
	_, local := d.decoders.(driver.Local)
	config.Remote = !local
	machine, err := batch.NewAlice(config, c.attach)
	if err != nil {
		return nil, err
	}
	stored, err := d.env.Store.Begin(job.Header.GetBatch(), c.attach.GetToken())
	if err != nil {
		machine.Close()
		return nil, err
	}
	summary, err := d.env.Drive(ctx, machine, stored, driver.Ports{Client: job, Link: link, Decoders: d.decoders})
	if err == nil {
		err = d.env.Finish(stored, summary)
	}
	if err != nil {
		d.finishInterrupted(stored, summary, rpc.Text(fault.Public(err))) // Bob may hear this reason after her restart
		return nil, err
	}
	return summary, nil
}

// awaitDecoders keeps Bob from spending samples that nobody could decode. The time that a batch has
// been queued without decoders counts as its wait.
func (d *Daemon) awaitDecoders(ctx context.Context, paired time.Time) error {
	for problem := d.Problem(); problem != nil; problem = d.Problem() {
		if lost := d.decodersLost.Load(); lost != nil && min(time.Since(*lost), time.Since(paired)) >= d.env.MaxWait {
			return fault.New(fault.Timeout, "after %v (--max-wait), %v", d.env.MaxWait, problem)
		}
		if err := side.Pause(ctx, 100*time.Millisecond); err != nil {
			return err
		}
	}
	return nil
}

// lookup returns a batch's connection, or nil.
func (d *Daemon) lookup(id string) *connection {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.connections[id]
}

// meet returns a batch's connection or its client's refusal, or else a channel that is closed when there may be one.
func (d *Daemon) meet(id string) (*connection, <-chan struct{}, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.connections[id], d.arrived, d.takeRefusal(id, false)
}

// noteSettled keeps a stream that Bob has left behind from pairing with Alice's client, who would
// wait on it in vain, and have Bob's next attempt refused.
func (d *Daemon) noteSettled(token []byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.settled = append(d.settled[max(0, len(d.settled)-keptTokens):], string(token))
}

func (d *Daemon) wasSettled(token []byte) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Contains(d.settled, string(token))
}

// failureOf returns why the batch with a token ended, if it failed lately.
func (d *Daemon) failureOf(token []byte) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, f := range slices.Backward(d.failures) {
		if f.token == string(token) {
			return f.cause
		}
	}
	return nil
}

// finishInterrupted leaves the batch unfinished if it must; its frames can be fetched all the same.
func (d *Daemon) finishInterrupted(stored *state.Batch, known *api.Summary, reason string) {
	if err := d.env.FinishInterrupted(stored, known, reason); err != nil {
		d.env.Log.Error("cannot store the batch's summary", zap.String("batch", stored.ID()), zap.Error(err))
	}
}
