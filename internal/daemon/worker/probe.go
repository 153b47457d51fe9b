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

const (
	probeInterval = time.Second
	// greetingWait is how long a probe waits for one worker.
	greetingWait = 3 * time.Second
)

// Watch keeps Problem true until ctx ends. It greets the workers whenever they have been connected,
// after one has failed a frame, and for as long as none can be used.
func (p *Pool) Watch(ctx context.Context) {
	for changed := true; ctx.Err() == nil; {
		p.Workers.Connect() // an idle connection knows nothing of its workers
		state := p.Workers.GetState()
		if state == connectivity.TransientFailure {
			p.verdict.Store(nil) // whoever comes back may be another
		} else if state == connectivity.Ready && (p.failed.Swap(false) || changed || p.Problem() != nil) {
			p.probe(ctx)
		}
		pause, cancel := context.WithTimeout(ctx, probeInterval)
		changed = p.Workers.WaitForStateChange(pause, state)
		cancel()
	}
}

func (p *Pool) probe(ctx context.Context) {
	// Calls go to the workers in turn, so a sound one among some others is all but sure to be met.
	const attempts, mostSilent = 64, 3
	var err error
	for attempt, silent := 0, 0; attempt < attempts && silent < mostSilent; attempt++ {
		switch err = p.greet(ctx); rpc.Code(err) {
		case codes.Canceled:
			return
		case codes.DeadlineExceeded:
			silent++
		case codes.FailedPrecondition, codes.Unimplemented, codes.Unavailable: // it disagrees, is no worker, or is gone
		default:
			p.verdict.Store(new(error))
			return
		}
	}
	// A batch waits for better workers, as it does for absent ones.
	p.verdict.Store(new(fault.New(fault.Unavailable, "no decoder worker can be used: %s", rpc.Text(err))))
}

func (p *Pool) greet(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, greetingWait)
	defer cancel()
	stream, err := api.NewDecoderServiceClient(p.Workers).Decode(ctx)
	if err != nil {
		return err
	}
	_ = stream.Send(p.greeting()) // Recv tells why either failed
	_ = stream.CloseSend()
	_, err = stream.Recv()
	return err
}
