package side

import (
	"context"

	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/plan"
)

// AwaitTurn returns once a batch may run. The batch must use the link that it returns, which keeps
// it within the memory, and must call end.
func (e Environment) AwaitTurn(ctx context.Context, header *pb.Header, link driver.Link) (_ driver.Link, end func(), err error) {
	turn, err := e.Queue.Await(ctx, e.Budget.Batch(header))
	if err != nil {
		return nil, nil, err
	}
	return budgetedLink{link, func(message proto.Message) error {
		if bobs, _ := message.(*pb.BobMessage); bobs.GetPlan() != nil {
			return turn.Need(e.Budget.Planned(header, bobs.GetPlan()), e.Budget.Longest(header))
		}
		return nil
	}}, turn.End, nil
}

// budgetedLink stops a batch whose plan does not fit, before its first frame.
type budgetedLink struct {
	link  driver.Link
	check func(proto.Message) error
}

func (l budgetedLink) Send(ctx context.Context, message proto.Message) error {
	if err := l.check(message); err != nil {
		return err
	}
	return l.link.Send(ctx, message)
}

func (l budgetedLink) Receive(ctx context.Context) (proto.Message, plan.Load, error) {
	message, load, err := l.link.Receive(ctx)
	if err == nil {
		err = l.check(message)
	}
	return message, load, err
}
