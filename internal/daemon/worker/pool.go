// Package worker decodes Alice's frames on other machines: her pool of workers, and their service.
package worker

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"

	"github.com/crossrot/crossrot/internal/daemon/metrics"
	"github.com/crossrot/crossrot/internal/daemon/side"
	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/pkg/api"
)

const longestPause = time.Second

// Pool decodes on the workers behind one balanced connection.
type Pool struct {
	Workers *grpc.ClientConn
	Setup   *params.Setup
	Size    int
	MaxWait time.Duration
	Metrics *metrics.Metrics
	Log     *zap.Logger

	failed atomic.Bool // an attempt at a frame, since the last probe
	// verdict is the last probe's, and nil before the first.
	verdict atomic.Pointer[error]
}

// Slots is the pool's size.
func (p *Pool) Slots() int { return p.Size }

// Kernel names the pool, since its workers may differ.
func (p *Pool) Kernel() string { return "workers" }

// Problem reports a pool of which no worker answers and agrees. A batch waits for one all the same.
func (p *Pool) Problem() error {
	if p.Workers.GetState() == connectivity.TransientFailure {
		return fault.New(fault.Unavailable, "no decoder worker can be reached")
	}
	if verdict := p.verdict.Load(); verdict != nil {
		return *verdict
	}
	return fault.New(fault.Unavailable, "no decoder worker has answered yet")
}

func (p *Pool) greeting() *api.DecodeRequest {
	return &api.DecodeRequest{Content: &api.DecodeRequest_Greeting{Greeting: batch.Greeting(p.Setup)}}
}

// Open starts a frame.
func (p *Pool) Open(ctx context.Context, spec batch.FrameSpec) (driver.FrameDecoder, error) {
	if _, err := p.Setup.CodeAt(int(spec.Lift)); err != nil {
		return nil, fault.Violation("%v", err)
	}
	greeting := p.greeting()
	greeting.Repeats, greeting.Attempt, greeting.Dim = int32(spec.Repeats), int32(spec.Attempt), int32(spec.Dim)
	return &remoteFrame{pool: p, ctx: ctx, history: []*api.DecodeRequest{greeting}}, nil
}

// remoteFrame keeps its messages, so that another worker can take over without a word to Bob.
type remoteFrame struct {
	pool    *Pool
	ctx     context.Context
	history []*api.DecodeRequest
	first   *api.Step

	stream api.DecoderService_DecodeClient
	hangUp context.CancelFunc
	sent   int // of history, on this stream
}

func (f *remoteFrame) Rotate(run *api.Run, x []float32) error {
	sampled := &api.SampledRun{Run: run, Float32Samples: make([]byte, 4*len(x))}
	rpc.PutFloat32s(sampled.Float32Samples, x)
	f.history = append(f.history, &api.DecodeRequest{Content: &api.DecodeRequest_Run{Run: sampled}})
	return nil
}

func (f *remoteFrame) Skip(step *api.Step) error {
	f.first = cmp.Or(f.first, step)
	f.history = append(f.history, &api.DecodeRequest{Content: &api.DecodeRequest_StalledStep{StalledStep: step}})
	return nil
}

func (f *remoteFrame) Decode(step *api.Step) (*api.DecodeResponse, error) {
	f.first = cmp.Or(f.first, step)
	var firstFailure time.Time // a worker that hangs must not use up the others' time
	for pause := time.Millisecond; ; pause = min(2*pause, longestPause) {
		response, err := f.attempt(step)
		if err == nil {
			f.sent++
			return response, f.Skip(step)
		}
		f.Close()
		f.pool.failed.Store(true)
		switch {
		case f.ctx.Err() != nil:
			return nil, context.Cause(f.ctx)
		case rpc.Code(err) == codes.InvalidArgument && (f.history[0].GetRepeats() > 1 || f.history[0].GetDim() != 0):
			return nil, fault.New(fault.Aborted, "%s; below −18.5 dB, and for a secret key, the workers must be of this release or later", rpc.Text(err))
		case rpc.Code(err) == codes.InvalidArgument:
			return nil, fault.New(fault.Aborted, "%s", rpc.Text(err))
		case firstFailure.IsZero():
			firstFailure = time.Now()
			f.pool.Metrics.FramesRetried.Inc()
			f.pool.Log.Warn("frame moves to another worker", zap.String("error", rpc.Text(err)))
		case time.Since(firstFailure) > f.pool.MaxWait:
			return nil, fault.New(fault.Timeout, "no decoder worker took a frame for %v (--max-wait): %s", f.pool.MaxWait, rpc.Text(err))
		}
		_ = side.Pause(f.ctx, pause) // the next attempt meets the same end
	}
}

func (f *remoteFrame) attempt(step *api.Step) (*api.DecodeResponse, error) {
	if f.stream == nil {
		var ctx context.Context
		ctx, f.hangUp = context.WithCancel(f.ctx)
		stream, err := api.NewDecoderServiceClient(f.pool.Workers).Decode(ctx)
		if err != nil {
			return nil, err
		}
		f.stream, f.sent = stream, 0
	}
	unanswered := time.AfterFunc(f.pool.MaxWait, f.hangUp)
	// When a Send fails, Recv tells why.
	for f.sent < len(f.history) && f.stream.Send(f.history[f.sent]) == nil {
		f.sent++
	}
	_ = f.stream.Send(&api.DecodeRequest{Content: &api.DecodeRequest_Step{Step: step}})
	response, err := f.stream.Recv()
	if !unanswered.Stop() && err != nil {
		return nil, errors.New("the worker did not answer")
	}
	if err != nil {
		return nil, err
	}
	return response, batch.CheckResponse(f.first, step, response)
}

// Close hangs up. The next attempt takes a new stream.
func (f *remoteFrame) Close() {
	if f.hangUp != nil {
		f.hangUp()
	}
	f.stream, f.hangUp = nil, nil
}
