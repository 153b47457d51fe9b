package alice

import (
	"bytes"
	"context"
	"errors"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/daemon/side"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/plan"
	"github.com/crossrot/crossrot/internal/transport/link"
	"github.com/crossrot/crossrot/pkg/api"
)

var (
	errGone       = fault.New(fault.Aborted, "she was restarted, or gave the batch up while the link was down")
	errSettled    = fault.New(fault.Aborted, "Bob has given the batch up")
	errSuperseded = fault.New(fault.Unavailable, "a newer stream carries the batch")
)

// connection ties one batch to Bob's streams, of which only the newest counts. It implements
// driver.Link. It is unpaired until his first attach, then carried or in an outage by turns, and at
// last ended.
type connection struct {
	env    side.Environment
	pipe   *link.Pipe[*pb.AliceMessage, *pb.BobMessage]
	abort  context.CancelCauseFunc // ends the batch
	paired chan struct{}           // closed when attach is set
	ended  chan struct{}           // closed when outcome is set

	// serving is held by the stream that carries the pipe, and never together with mu.
	serving sync.Mutex

	mu      sync.Mutex
	attach  *pb.Attach // Bob's first
	streams int        // the number of the newest
	hangUp  context.CancelCauseFunc
	outage  *time.Timer
	outcome error
}

func newConnection(env side.Environment, abort context.CancelCauseFunc) *connection {
	return &connection{
		env: env, pipe: link.NewPipe[*pb.AliceMessage, *pb.BobMessage](env.Metrics, env.MaxWait),
		abort: abort, paired: make(chan struct{}), ended: make(chan struct{}),
	}
}

func (c *connection) Send(ctx context.Context, message proto.Message) error {
	return c.pipe.Send(ctx, message.(*pb.AliceMessage))
}

func (c *connection) Receive(ctx context.Context) (proto.Message, plan.Load, error) {
	message, err := c.pipe.Receive(ctx)
	return message, plan.Load{}, err
}

// token is nil until Bob has attached.
func (c *connection) token() []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.attach.GetToken()
}

// pairedWith takes nil for no Bob yet.
func (c *connection) pairedWith(token []byte) bool { return bytes.Equal(c.token(), token) }

// carry returns what Bob is to be told when the stream ends. settled says whether he has given a token up.
func (c *connection) carry(stream api.LinkService_ExchangeServer, first *pb.ExchangeRequest, settled func(token []byte) bool) error {
	ctx, hangUp := context.WithCancelCause(stream.Context())
	defer hangUp(nil)
	number, err := c.takeOver(first.GetAttach(), hangUp, settled)
	if err != nil {
		return err
	}
	c.serving.Lock()
	err = c.pipe.Serve(ctx, link.AliceStream{Stream: stream}, first.GetReceived())
	c.serving.Unlock()

	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.hasEnded() && c.outcome == nil:
		return nil
	case c.hasEnded():
		return forBob(c.outcome)
	case number != c.streams:
		return errSuperseded
	}
	// If the stream that cannot resume is Bob's newest, he ends the batch himself.
	if errors.Is(err, fault.Protocol) && !errors.Is(err, link.ErrCannotResume) {
		c.abort(err)
	}
	c.outage = time.AfterFunc(c.env.MaxWait, func() { c.abort(c.env.LinkDown()) })
	return err
}

// takeOver makes a stream the newest. It calls settled under mu, so that a Settle either sees the
// batch paired, or is seen here.
func (c *connection) takeOver(attach *pb.Attach, hangUp context.CancelCauseFunc, settled func([]byte) bool) (number int, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.attach != nil && bytes.Equal(c.attach.GetToken(), attach.GetToken()):
		c.dropStream(errSuperseded)
		c.env.Metrics.LinkResumes.Inc()
	case settled(attach.GetToken()):
		return 0, errSettled
	case attach.GetResume():
		return 0, errGone
	case c.attach != nil:
		return 0, fault.New(fault.Exists, "batch %q is already in flight at her daemon", attach.GetHeader().GetBatch())
	default:
		c.attach = attach
		close(c.paired)
	}
	if c.hasEnded() {
		hangUp(nil)
	}
	c.hangUp = hangUp
	c.streams++
	return c.streams, nil
}

// stop ends the batch, and waits until it has ended.
func (c *connection) stop(ctx context.Context, cause error) error {
	c.abort(cause)
	select {
	case <-c.ended:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// end tells Bob's stream how the batch ended.
func (c *connection) end(outcome error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.outcome = outcome
	close(c.ended)
	c.dropStream(nil)
}

func (c *connection) hasEnded() bool {
	select {
	case <-c.ended:
		return true
	default:
		return false
	}
}

// dropStream hangs the newest stream up, or stops waiting for the next.
func (c *connection) dropStream(cause error) {
	if c.outage != nil {
		c.outage.Stop()
	}
	if c.hangUp != nil {
		c.hangUp(cause)
	}
}
