package alice

import (
	"bytes"
	"cmp"
	"context"
	"time"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/pkg/api"
)

const resultsInAMessage = 1024

var errClosed = fault.New(fault.Unavailable, "Alice is stopping")

// Greet answers Bob's greeting, counts him as present until he hangs up, and tells him her problems.
func (d *Daemon) Greet(request *api.GreetRequest, stream api.LinkService_GreetServer) error {
	peer, own := d.env.Peer, batch.Greeting(d.env.Setup)
	if request.GetAmends() != 0 {
		peer.Heard(request.GetAmends(), request.GetProblem())
		return nil
	}
	call, gone := peer.Greeted(stream.Context(), batch.Compare(own, "Bob", request.GetGreeting()), request.GetProblem())
	defer gone()
	send := func(problem string) error {
		return stream.Send(&api.GreetResponse{Greeting: own, ShortOfMemory: !d.env.Budget.CoversDelay, Problem: problem, Call: call})
	}
	told := peer.OwnProblem()
	if err := send(told); err != nil {
		return err
	}
	ctx, hangUp := context.WithCancelCause(stream.Context())
	defer hangUp(nil)
	defer context.AfterFunc(d.open, func() { hangUp(errClosed) })()
	if err := peer.Tell(ctx, told, send); stream.Context().Err() == nil {
		return rpc.Status(err)
	}
	return nil
}

// Exchange carries a batch for as long as the stream lasts.
func (d *Daemon) Exchange(stream api.LinkService_ExchangeServer) error {
	first, err := rpc.Receive(stream.Context(), stream, "Bob", d.env.MaxWait)
	if err != nil {
		return rpc.Status(err)
	}
	attach := first.GetAttach()
	if err := batch.CheckAttach(d.env.Setup, attach); err != nil {
		return rpc.Status(err)
	}
	c, err := d.awaitClient(stream.Context(), attach)
	if err != nil {
		return rpc.Status(err)
	}
	return rpc.Status(c.carry(stream, first, d.wasSettled))
}

func (d *Daemon) awaitClient(ctx context.Context, attach *api.Attach) (*connection, error) {
	id := attach.GetHeader().GetBatch()
	timeout := time.After(d.env.MaxWait)
	late := fault.New(fault.Timeout, "her client did not submit this batch within %v (--max-wait)", d.env.MaxWait)
	for waited := false; ; waited = true {
		c, arrived, refused := d.meet(id)
		if c != nil || refused != nil && waited {
			return c, refused
		}
		if refused != nil {
			timeout, late = time.After(retryWait), refused
		}
		stored, notStored := d.env.Store.Batch(id)
		switch failed := d.failureOf(attach.GetToken()); {
		case failed != nil:
			return nil, failed
		case notStored == nil && bytes.Equal(stored.Token(), attach.GetToken()) && stored.Summary().GetInterruption() != "":
			return nil, fault.New(fault.Aborted, "%s", stored.Summary().GetInterruption())
		case attach.GetResume():
			return nil, errGone
		case notStored == nil:
			return nil, fault.New(fault.Exists, "batch %q has been submitted to her before; choose a new id", id)
		}
		select {
		case <-arrived:
		case <-timeout:
			return nil, late
		case <-d.open.Done():
			return nil, errClosed
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Settle ends a batch, if it still runs, and sends the results of its finished frames without keys.
func (d *Daemon) Settle(request *api.SettleRequest, stream api.LinkService_SettleServer) error {
	if err := cmp.Or(batch.CheckToken(request.GetToken()), batch.CheckID(request.GetBatch())); err != nil {
		return rpc.Status(err)
	}
	if request.GetRefused() {
		d.refusedByBob(stream.Context(), request)
	} else {
		d.noteSettled(request.GetToken())
	}
	if c := d.lookup(request.GetBatch()); c != nil && c.pairedWith(request.GetToken()) {
		if err := c.stop(stream.Context(), bobsReason(request)); err != nil {
			return rpc.Status(err)
		}
	}
	var results []*api.Frame
	var period int64
	flush := func() error {
		response := &api.SettleResponse{Frames: results, Checksum: batch.SettleChecksum(request, results), Period: period}
		response.ChargesChecksum = batch.ChargesChecksum(response)
		results = nil
		return stream.Send(response)
	}
	// If she has no such batch, she finished no frame of it.
	if stored, notStored := d.env.Store.Batch(request.GetBatch()); notStored == nil && bytes.Equal(stored.Token(), request.GetToken()) {
		period = stored.Debt().Period
		err := stored.Results(func(result *api.Frame) error {
			if results = append(results, result); len(results) < resultsInAMessage {
				return nil
			}
			return flush()
		})
		if err != nil {
			return rpc.Status(err)
		}
	}
	return rpc.Status(flush())
}
