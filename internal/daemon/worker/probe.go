package worker

import (
	"context"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/pkg/api"
)

const probeInterval = time.Second

// Watch keeps Problem true until ctx ends. It greets the workers whenever they have been connected,
// after one has refused a frame, and for as long as none can be used.
func (p *Pool) Watch(ctx context.Context) {
	for changed := true; ctx.Err() == nil; {
		p.Workers.Connect() // an idle connection knows nothing of its workers
		state := p.Workers.GetState()
		if state == connectivity.TransientFailure {
			p.verdict.Store(nil) // whoever comes back may be another
		} else if state == connectivity.Ready && (p.refused.Swap(false) || changed || p.Problem() != nil) {
			p.probe(ctx)
		}
		pause, cancel := context.WithTimeout(ctx, probeInterval)
		changed = p.Workers.WaitForStateChange(pause, state)
		cancel()
	}
}

// unusable reports the answer of a worker that disagrees, or of a port that is no worker's.
func unusable(err error) bool {
	return rpc.Code(err) == codes.FailedPrecondition || rpc.Code(err) == codes.Unimplemented
}

func (p *Pool) probe(ctx context.Context) {
	// Calls go to the workers in turn, so a sound one among some others is all but sure to be met.
	const attempts, patience = 64, 5 * time.Second
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var err error
	for range attempts {
		if err = p.greet(ctx); ctx.Err() != nil || rpc.Code(err) == codes.Unavailable {
			return // no answer is no verdict
		}
		if !unusable(err) {
			p.verdict.Store(new(error))
			return
		}
	}
	// A batch waits for better workers, as it does for absent ones.
	p.verdict.Store(new(fault.New(fault.Unavailable, "no decoder worker can be used: %s", rpc.Text(err))))
}

func (p *Pool) greet(ctx context.Context) error {
	stream, err := api.NewDecoderServiceClient(p.Workers).Decode(ctx)
	if err != nil {
		return err
	}
	_ = stream.Send(p.greeting()) // Recv tells why either failed
	_ = stream.CloseSend()
	_, err = stream.Recv()
	return err
}
