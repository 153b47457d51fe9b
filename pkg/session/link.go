package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/plan"
)

// farewellWait is how long a side that has failed goes on, to tell the other why and hear it out.
const farewellWait = 5 * time.Second

// peerError is the other side's refusal.
type peerError struct{ error }

func (e peerError) Unwrap() error { return e.error }

// link puts a machine's messages in envelopes. It implements driver.Link.
type link struct {
	transport Transport
	peer      string
	inbox     chan *pb.Envelope // closed after the peer's last
	// whole outlasts the batch, so that its failure does not cut a message in half.
	whole   context.Context
	sending chan struct{} // a lock whose wait a context can end
}

func newLink(transport Transport, peer string) *link {
	return &link{transport: transport, peer: peer, inbox: make(chan *pb.Envelope), sending: make(chan struct{}, 1)}
}

// converse runs one side's part, and then trades farewells. It succeeds only if both sides did.
func (l *link) converse(ctx context.Context, part func(context.Context) error) error {
	var hangUp context.CancelFunc
	l.whole, hangUp = context.WithCancel(ctx)
	defer hangUp()
	running, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	context.AfterFunc(running, func() {
		if !errors.Is(context.Cause(running), errFinished) {
			time.AfterFunc(farewellWait, hangUp)
		}
	})
	heard := make(chan error, 1)
	go func() {
		err := l.listen(running)
		if err != nil {
			stop(err)
		}
		close(l.inbox)
		heard <- err
	}()

	err := part(running)
	stop(cmp.Or(err, errFinished))
	farewell := &pb.Farewell{}
	if err != nil {
		farewell.Kind, farewell.Reason = string(cmp.Or(fault.KindOf(err), fault.Aborted)), fault.Printable(fault.Public(err).Error())
	}
	if sendErr := l.send(l.whole, &pb.Envelope{Content: &pb.Envelope_Farewell{Farewell: farewell}}); sendErr != nil {
		err = cmp.Or(err, sendErr)
		time.AfterFunc(farewellWait, hangUp)
	}
	if err = cmp.Or(err, <-heard); err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

var errFinished = errors.New("this side has finished")

// listen fills the inbox until the peer's farewell. Once running has ended, it drops what comes.
func (l *link) listen(running context.Context) error {
	for {
		data, err := l.transport.Receive(l.whole)
		if err != nil {
			return fmt.Errorf("receiving from %s: %w", l.peer, err)
		}
		envelope := &pb.Envelope{}
		if (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(data, envelope) != nil {
			return fault.Violation("a message from %s is damaged", l.peer)
		}
		switch farewell := envelope.GetFarewell(); {
		case farewell.GetKind() != "":
			return peerError{fault.FromPeer(l.peer, fault.Kind(farewell.GetKind()), farewell.GetReason())}
		case farewell != nil:
			return nil
		}
		select {
		case l.inbox <- envelope:
		case <-running.Done():
		}
	}
}

func (l *link) next(ctx context.Context) (*pb.Envelope, error) {
	select {
	case envelope := <-l.inbox:
		if envelope != nil {
			return envelope, nil
		}
	case <-ctx.Done():
	}
	return nil, cmp.Or(context.Cause(ctx), fault.Violation("%s closed the batch before its end", l.peer))
}

func (l *link) send(ctx context.Context, envelope *pb.Envelope) error {
	data, err := proto.Marshal(envelope)
	envelope.GetBob().GetRun().Recycle()
	select {
	case l.sending <- struct{}{}:
		defer func() { <-l.sending }()
	case <-ctx.Done():
	}
	if err := cmp.Or(err, context.Cause(ctx)); err != nil {
		return err
	}
	if err := l.transport.Send(l.whole, data); err != nil {
		return fmt.Errorf("sending to %s: %w", l.peer, err)
	}
	return nil
}

func (l *link) Send(ctx context.Context, message proto.Message) error {
	if bobs, is := message.(*pb.BobMessage); is {
		return l.send(ctx, &pb.Envelope{Content: &pb.Envelope_Bob{Bob: bobs}})
	}
	return l.send(ctx, &pb.Envelope{Content: &pb.Envelope_Alice{Alice: message.(*pb.AliceMessage)}})
}

func (l *link) Receive(ctx context.Context) (proto.Message, plan.Load, error) {
	envelope, err := l.next(ctx)
	if envelope.GetBob() != nil {
		return envelope.GetBob(), plan.Load{}, nil
	}
	return envelope.GetAlice(), plan.Load{}, err
}
