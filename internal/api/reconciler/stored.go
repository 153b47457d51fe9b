package reconciler

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/crossrot/crossrot/internal/daemon/side"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/store/state"
	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/pkg/api"
)

const (
	// settleWait covers the moment between a client's losing its stream and the daemons' settling.
	settleWait       = 10 * time.Second
	maxListedBatches = 1000
)

// Unconfirmed is the stored interruption of a batch that Alice had erased before Bob could settle
// it. It is part of the state's format.
const Unconfirmed = "unconfirmed"

// Fetch sends a stored batch.
func (s *Service) Fetch(request *api.FetchRequest, stream api.ReconcilerService_FetchServer) error {
	stored, err := s.finished(stream.Context(), request.GetBatch())
	if err != nil {
		return rpc.Status(err)
	}
	err = stored.Frames(func(frame *api.Frame) error {
		return s.sendInTime(stream, &api.FetchResponse{Content: &api.FetchResponse_Frame{Frame: frame}})
	})
	summary := stored.Summary()
	if err == nil && summary.GetInterruption() == Unconfirmed {
		err = fault.New(fault.DataLoss, "Alice had erased batch %q before Bob could settle it, so her client may have frames that he lacks", request.GetBatch())
	}
	if err == nil && !stored.Finished() {
		summary, err = side.Interrupted(stored, nil, "the batch's summary could not be stored")
	}
	if err == nil {
		batch.MarkUnclosed(summary) // here, so that it also covers what an earlier release stored
		s.expectRelease(stream.Context(), request.GetBatch())
		err = s.sendInTime(stream, &api.FetchResponse{Content: &api.FetchResponse_Summary{Summary: summary}})
	}
	return rpc.Status(err)
}

func (s *Service) sendInTime(stream api.ReconcilerService_FetchServer, response *api.FetchResponse) error {
	sent := make(chan error, 1)
	go func() { sent <- stream.Send(response) }()
	select {
	case err := <-sent:
		return err
	case <-time.After(s.env.MaxWait):
		return fault.New(fault.Timeout, "the client read no results for %v (--max-wait)", s.env.MaxWait)
	}
}

// Release erases a batch's key bits.
func (s *Service) Release(ctx context.Context, request *api.ReleaseRequest) (*api.ReleaseResponse, error) {
	defer s.noteRelease(request.GetBatch())
	stored, err := s.finished(ctx, request.GetBatch())
	if err == nil && !stored.Finished() {
		err = s.env.FinishInterrupted(stored, nil, "the batch's summary could not be stored")
	}
	if err == nil {
		err = stored.Release()
	}
	if err != nil {
		return nil, rpc.Status(err)
	}
	return &api.ReleaseResponse{}, nil
}

// finished returns a batch once no frame can be added to it.
func (s *Service) finished(ctx context.Context, id string) (*state.Batch, error) {
	if err := batch.CheckID(id); err != nil {
		return nil, err
	}
	deadline := time.After(min(settleWait, s.env.MaxWait))
	for busy := s.busy(id); busy != nil; busy = s.busy(id) {
		select {
		case <-time.After(10 * time.Millisecond):
		case <-deadline:
			return nil, busy
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	stored, err := s.env.Store.Batch(id)
	if errors.Is(err, state.ErrNotFound) {
		return nil, fault.New(fault.NotFound, "this daemon has no frames of batch %q: none was finished, or their time has passed", id)
	}
	return stored, err
}

func (s *Service) busy(id string) error {
	s.mu.Lock()
	inFlight := s.jobs[id] != nil
	s.mu.Unlock()
	switch {
	case inFlight:
		return fault.New(fault.Unavailable, "batch %q is still in flight; try again when it has ended", id)
	case s.side.Unsettled(id):
		return fault.New(fault.Unavailable, "batch %q broke off, and Alice has not yet said which frames she finished; try again when the link is up", id)
	}
	return nil
}

// Status describes the daemon.
func (s *Service) Status(context.Context, *api.StatusRequest) (*api.StatusResponse, error) {
	response := &api.StatusResponse{
		Role: string(s.role), Version: s.version, Ready: true, Parameters: batch.Greeting(s.env.Setup).GetParameters(), Kernel: s.env.Setup.Kernel,
		Load: s.Load(),
	}
	if problem := s.Problem(); problem != nil {
		response.Ready, response.Problem = false, rpc.Text(problem)
	}
	s.mu.Lock()
	jobs := maps.Clone(s.jobs)
	s.mu.Unlock()
	for _, id := range slices.Sorted(maps.Keys(jobs)) {
		status := &api.BatchStatus{Batch: id, State: "waiting", Secret: jobs[id].Header.GetKeyBlock() != nil}
		if stored, err := s.env.Store.Batch(id); err == nil && jobs[id].hasStarted() {
			status.State = "running"
			status.Frames, status.KeyBits = stored.Counts()
		} else if jobs[id].paired.Load() {
			status.State = "queued"
		}
		response.Batches = append(response.Batches, status)
	}
	all := s.env.Store.Batches()
	for _, stored := range all[max(0, len(all)-maxListedBatches):] {
		if jobs[stored.ID()] != nil {
			continue
		}
		status := &api.BatchStatus{Batch: stored.ID(), State: "stored", Secret: stored.Summary().GetSecret() != nil}
		if s.side.Unsettled(stored.ID()) {
			status.State = "unsettled"
		}
		status.Frames, status.KeyBits = stored.Counts()
		response.Batches = append(response.Batches, status)
	}
	return response, nil
}
