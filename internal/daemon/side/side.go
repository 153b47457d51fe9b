// Package side is what Alice's and Bob's daemons share: their environment, the wait for the other
// side's client, and how a batch's machine meets the store and the metrics.
package side

import (
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/crossrot/crossrot/internal/daemon/admission"
	"github.com/crossrot/crossrot/internal/daemon/metrics"
	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/store/state"
	"github.com/crossrot/crossrot/internal/transport/link"
)

// Environment is what a daemon's parts share.
type Environment struct {
	Setup   *params.Setup
	Store   *state.Store
	Peer    *link.Peer
	Budget  admission.Budget
	Queue   *admission.Queue
	Cores   *driver.Cores
	Metrics *metrics.Metrics
	Log     *zap.Logger
	// Expired reports a certificate of this daemon that has expired.
	Expired func() error
	// MaxWait bounds every wait for a client, the peer or a worker.
	MaxWait time.Duration
	// MaxBatches may run.
	MaxBatches int
}

// Config is the part of a machine's configuration that both sides fill in alike.
func (e Environment) Config(header *pb.Header) batch.Config {
	return batch.Config{Setup: e.Setup, Header: header, MarkKey: e.Store.MarkKey()}
}

// LinkDown is the error of a batch whose link did not come back in time.
func (e Environment) LinkDown() error {
	if absent := e.Peer.Problem(); absent != nil {
		return fault.New(fault.Timeout, "the link was down for %v (--max-wait): %v", e.MaxWait, absent)
	}
	return fault.New(fault.Timeout, "the link was down for %v (--max-wait)", e.MaxWait)
}

// Unfinished lists the batches that an earlier run of the daemon left open.
func (e Environment) Unfinished() []*state.Batch {
	return slices.DeleteFunc(e.Store.Batches(), (*state.Batch).Finished)
}

// Finish stores a batch's summary.
func (e Environment) Finish(stored *state.Batch, summary *pb.Summary) error {
	err := stored.Finish(summary)
	if err == nil {
		e.Metrics.CountSummary(summary)
	}
	return err
}

// FinishInterrupted stores the summary of a batch that broke off. known may be nil.
func (e Environment) FinishInterrupted(stored *state.Batch, known *pb.Summary, reason string) error {
	summary, err := Interrupted(stored, known, reason)
	if err != nil {
		return err
	}
	return e.Finish(stored, summary)
}

// Pause waits, and returns an error if ctx ends first.
func Pause(ctx context.Context, duration time.Duration) error {
	select {
	case <-time.After(duration):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
