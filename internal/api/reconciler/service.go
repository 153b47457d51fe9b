// Package reconciler serves the client API, which is the same at both daemons.
package reconciler

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/crossrot/crossrot/internal/daemon/side"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/transport/certs"
	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/pkg/api"
)

var (
	errClientLeft = fault.New(fault.Canceled, "the client left")
	errStopping   = fault.New(fault.Unavailable, "the daemon is stopping")
)

// Side is Alice's or Bob's part in a batch.
type Side interface {
	// Run returns once it no longer uses the job.
	Run(ctx context.Context, job *Job) (*api.Summary, error)
	// Refuse has the other side's client told that this side's was refused.
	Refuse(id string, cause error)
	// Unsettled reports whether a batch that broke off may still gain frames.
	Unsettled(id string) bool
	// Problem says why the side can take no work, apart from the peer and the disk.
	Problem() error
}

// Service implements api.ReconcilerServiceServer.
type Service struct {
	api.UnimplementedReconcilerServiceServer
	env     side.Environment
	role    certs.Role
	version string
	side    Side

	mu       sync.Mutex
	jobs     map[string]*Job
	releases map[string]*release // that are expected
	stopping bool
	running  sync.WaitGroup
	// graceOver ends when the running batches have had their time to finish.
	graceOver context.Context
	endGrace  context.CancelFunc
}

// NewService returns the client API of a side.
func NewService(env side.Environment, role certs.Role, version string, runner Side) *Service {
	s := &Service{env: env, role: role, version: version, side: runner, jobs: map[string]*Job{}, releases: map[string]*release{}}
	s.graceOver, s.endGrace = context.WithCancel(context.Background())
	return s
}

// Reconcile runs one batch.
func (s *Service) Reconcile(stream api.ReconcilerService_ReconcileServer) error {
	first, err := rpc.Receive(stream.Context(), stream, "the client", s.env.MaxWait)
	if err != nil && !errors.Is(err, io.EOF) {
		return rpc.Status(err)
	}
	ctx, abort := context.WithCancelCause(context.WithoutCancel(stream.Context()))
	defer abort(nil)
	defer context.AfterFunc(stream.Context(), func() { abort(errClientLeft) })()
	defer context.AfterFunc(s.graceOver, func() { abort(errStopping) })()
	job := &Job{
		Header: first.GetHeader(), stream: stream, abort: abort, maxWait: s.env.MaxWait, metrics: s.env.Metrics,
		results: make(chan *api.ReconcileResponse, queuedResults), started: make(chan struct{}), submitted: time.Now(),
	}
	if err := s.admit(job); err != nil {
		return rpc.Status(err)
	}
	defer s.running.Done()

	delivered := make(chan struct{})
	go func() {
		defer close(delivered)
		job.sendResults()
	}()
	err = s.run(ctx, job)
	close(job.results)
	select {
	case <-delivered:
	case <-ctx.Done():
	}
	if err == nil {
		err = context.Cause(ctx)
	}
	return rpc.Status(err)
}

func (s *Service) run(ctx context.Context, job *Job) error {
	log := s.env.Log.With(zap.String("batch", job.Header.GetBatch()))
	log.Info("batch submitted")
	summary, err := s.side.Run(ctx, job)

	s.mu.Lock()
	delete(s.jobs, job.Header.GetBatch())
	s.mu.Unlock()
	s.env.Metrics.BatchesInFlight.Dec()
	if err != nil {
		s.env.Metrics.BatchesFailed.Inc()
		log.Warn("batch failed", zap.Stringer("code", rpc.Code(err)), zap.String("error", rpc.Text(err)))
		return err
	}
	s.env.Metrics.BatchesDone.Inc()
	s.expectRelease(job.stream.Context(), job.Header.GetBatch())
	for _, note := range summary.GetNotes() {
		if note.GetWarning() {
			s.env.Metrics.Warnings.Inc()
			log.Warn("batch has a warning", zap.String("kind", note.GetKind()), zap.String("text", note.GetText()))
		}
	}
	if block := summary.GetSecret(); block.GetSecretBits() > 0 {
		log = log.With(zap.Int64("secret_bits", block.GetSecretBits()))
	} else if block != nil {
		log.Warn("key block gave no key", zap.String("status", block.GetStatus()), zap.String("advice", block.GetAdvice()))
	}
	log.Info("batch done", zap.Int64("samples", summary.GetSamples()), zap.Int64("frames", summary.GetFrames()),
		zap.Int64("frames_failed", summary.GetFramesFailed()), zap.Float64("snr_db", summary.GetSnrDb()),
		zap.Float64("net_efficiency", summary.GetNetEfficiency()), zap.Int64("charged_bits", summary.GetChargedBits()),
		zap.Float64("seconds", summary.GetSeconds()))
	return job.Deliver(ctx, &api.ReconcileResponse{Content: &api.ReconcileResponse_Summary{Summary: summary}})
}

// Stop refuses new batches, gives the running ones and their release until ctx ends, and returns when
// none is left.
func (s *Service) Stop(ctx context.Context) {
	s.mu.Lock()
	s.stopping = true
	for _, job := range s.jobs {
		if !job.hasStarted() {
			job.abort(errStopping)
		}
	}
	s.mu.Unlock()
	defer context.AfterFunc(ctx, s.endGrace)()
	s.running.Wait()
	s.awaitReleases()
	s.endGrace()
}
