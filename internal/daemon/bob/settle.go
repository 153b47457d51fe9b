package bob

import (
	"context"
	"errors"
	"io"
	"time"

	"go.uber.org/zap"

	"github.com/crossrot/crossrot/internal/api/reconciler"
	"github.com/crossrot/crossrot/internal/daemon/side"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/store/state"
	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/pkg/api"
)

const longestSettlePause = 2 * time.Second

var errForgotten = errors.New("Alice no longer has the batch") //nolint:staticcheck // a name

// Unsettled reports whether Alice has yet to say which frames of a batch she finished.
func (d *Daemon) Unsettled(id string) bool {
	_, found := d.unsettled.Load(id)
	return found
}

// settle ends a batch at Alice and adopts her results, trying for as long as the batch is stored.
// Her client may hold frames whose replies never came.
func (d *Daemon) settle(stored *state.Batch, known *api.Summary, cause error) (settled <-chan struct{}) {
	done := make(chan struct{})
	d.unsettled.Store(stored.ID(), stored)
	d.tasks.Go(func() {
		defer close(done)
		log := d.env.Log.With(zap.String("batch", stored.ID()))
		warned := false
		retry(d.background, func() bool {
			err := d.adoptResults(d.background, stored, cause)
			if errors.Is(err, errForgotten) {
				log.Error("Alice no longer has the batch; its key is withheld")
				err = d.env.FinishInterrupted(stored, known, reconciler.Unconfirmed)
			} else if err == nil {
				err = d.env.FinishInterrupted(stored, known, rpc.Text(cause))
			}
			if current, _ := d.env.Store.Batch(stored.ID()); err == nil || current != stored {
				log.Info("batch settled")
				d.unsettled.CompareAndDelete(stored.ID(), stored)
				return true
			}
			if !warned {
				warned = true
				log.Warn("cannot settle the batch yet", zap.String("error", rpc.Text(err)))
			}
			return false
		})
	})
	return done
}

// Refuse tells Alice, if she can be reached. It waits for her answer, so that the client's next try
// cannot overtake it.
func (d *Daemon) Refuse(id string, cause error) {
	ctx, cancel := context.WithTimeout(d.background, settleGrace)
	defer cancel()
	request := settleRequest(id, batch.NewToken(), cause)
	request.Refused = true
	if err := d.tell(ctx, request); err != nil {
		d.env.Log.Warn("cannot tell Alice of the refusal", zap.String("batch", id), zap.String("error", rpc.Text(err)))
	}
}

// keepTelling tries to end a batch at Alice for as long as her client would wait for it. The token
// keeps that from touching a later batch of the same id.
func (d *Daemon) keepTelling(request *api.SettleRequest) {
	const most = 1024 // clients may come and go for as long as the link is down
	if d.telling.Add(1) > most {
		d.telling.Add(-1)
		return
	}
	d.tasks.Go(func() {
		defer d.telling.Add(-1)
		ctx, cancel := context.WithTimeout(d.background, d.env.MaxWait)
		defer cancel()
		retry(ctx, func() bool { return d.tell(ctx, request) == nil })
	})
}

// retry tries at growing intervals, until it succeeds or ctx ends.
func retry(ctx context.Context, try func() (succeeded bool)) {
	for wait := retryPause; !try() && side.Pause(ctx, wait) == nil; {
		wait = min(2*wait, longestSettlePause)
	}
}

func (d *Daemon) tell(ctx context.Context, request *api.SettleRequest) error {
	stream, err := d.alice.Settle(ctx, request)
	if err == nil {
		_, err = stream.Recv()
	}
	return err
}

func settleRequest(id string, token []byte, cause error) *api.SettleRequest {
	return &api.SettleRequest{Batch: id, Token: token, Code: uint32(rpc.Code(cause)), Reason: rpc.Text(fault.Public(cause))}
}

func (d *Daemon) adoptResults(ctx context.Context, stored *state.Batch, cause error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	request := settleRequest(stored.ID(), stored.Token(), cause)
	stream, err := d.alice.Settle(ctx, request)
	if err != nil {
		return err
	}
	var results int64
	for answered := false; ; answered = true {
		response, err := stream.Recv()
		if errors.Is(err, io.EOF) && answered {
			// Alice stores a frame before Bob does, so she has fewer only if hers are gone.
			if frames, _ := stored.Counts(); results < frames {
				return errForgotten
			}
			return nil
		}
		if err != nil {
			return err
		}
		if response.GetChecksum() != batch.SettleChecksum(request, response.GetFrames()) || response.GetChargesChecksum() != batch.ChargesChecksum(response) {
			return fault.Violation("Alice's results are damaged")
		}
		// On a full disk the debt stays in memory, and is stored with the summary.
		if err := stored.Owe(state.Debt{Period: response.GetPeriod()}); err != nil && !errors.Is(err, state.ErrFull) {
			return err
		}
		results += int64(len(response.GetFrames()))
		for _, result := range response.GetFrames() {
			if err := d.adopt(stored, result); err != nil {
				return err
			}
		}
	}
}

func (d *Daemon) adopt(stored *state.Batch, result *api.Frame) error {
	if err := batch.CheckFrame(result, false); err != nil {
		return err
	}
	before, _ := stored.Counts()
	if err := stored.Settle(result); err != nil {
		return err
	}
	if after, _ := stored.Counts(); after > before && !result.GetSecret() {
		d.env.Metrics.Count(result)
	}
	return nil
}
