package reconciler

import (
	"cmp"
	"errors"
	"math"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/pkg/api"
)

// admit lets a job wait for its partner and its turn, or refuses it at both sides.
func (s *Service) admit(job *Job) error {
	id := job.Header.GetBatch()
	inFlight, err := s.enter(job)
	if err == nil {
		return nil
	}
	s.env.Metrics.BatchesRefused.Inc()
	s.env.Log.Warn("batch refused", zap.String("batch", fault.Printable(id)), zap.Error(err))
	// The partner of a batch in flight is not this client's, and a peer that disagrees knows so itself.
	if !inFlight && batch.CheckID(id) == nil && !errors.Is(s.env.Peer.Problem(), fault.Mismatch) {
		s.side.Refuse(id, err)
	}
	return err
}

func (s *Service) enter(job *Job) (inFlight bool, err error) {
	problem := s.partsProblem()
	s.mu.Lock()
	defer s.mu.Unlock()
	id := job.Header.GetBatch()
	stored, notStored := s.env.Store.Batch(id)
	switch inFlight, err = s.jobs[id] != nil, batch.CheckHeader(job.Header); {
	case err != nil:
	case inFlight:
		err = fault.New(fault.Exists, "batch %q is already in flight at this daemon; each side's client submits to its own", id)
	case problem != nil && rpc.Code(problem) != codes.Unavailable: // what is absent is waited for
		err = problem
	case notStored == nil && stored.Released():
		err = fault.New(fault.Exists, "batch %q has been submitted before, and released: choose a new id", id)
	case notStored == nil:
		err = fault.New(fault.Exists, "batch %q has been submitted before: fetch it, or choose a new id", id)
	default:
		err = s.ownProblem()
	}
	if err == nil {
		s.jobs[id] = job
		s.running.Add(1)
		s.env.Metrics.BatchesInFlight.Inc()
	}
	return inFlight, err
}

// Problem is nil when a new batch would be taken, and could run in its turn.
func (s *Service) Problem() error {
	s.mu.Lock()
	err := s.ownProblem()
	s.mu.Unlock()
	if err != nil {
		return err
	}
	return s.partsProblem()
}

// ownProblem needs mu.
func (s *Service) ownProblem() error {
	if s.stopping {
		return errStopping
	}
	if waiting := s.load().GetWaiting(); int(waiting) >= s.env.Budget.Waiting {
		return fault.New(fault.Exhausted, "the queue is full: only %d may wait for their partner or their turn (--max-waiting, --max-memory)", waiting)
	}
	return nil
}

// LastingProblem is what the peer should know: why this daemon itself takes no batch, unless its queue is only full.
func (s *Service) LastingProblem() error {
	problem := gravest(s.env.Store.Problem(), s.env.Expired(), s.side.Problem())
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopping {
		return errStopping
	}
	return problem
}

func (s *Service) partsProblem() error {
	return gravest(s.LastingProblem(), s.env.Peer.Problem(), s.env.Peer.Unready())
}

// gravest puts a problem that refuses batches before one that they wait for.
func gravest(problems ...error) (absent error) {
	for _, err := range problems {
		if err != nil && rpc.Code(err) != codes.Unavailable {
			return err
		}
		absent = cmp.Or(absent, err)
	}
	return absent
}

// Load counts the batches in flight.
func (s *Service) Load() *api.Load {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.load()
}

func (s *Service) load() *api.Load {
	load := &api.Load{MaxRunning: int32(s.env.MaxBatches), MaxWaiting: int32(s.env.Budget.Waiting)}
	if reserved, room := s.env.Queue.Memory(); room < math.MaxInt64 {
		load.ReservedBytes, load.MaxBytes = reserved, room
	}
	for _, job := range s.jobs {
		if job.hasStarted() {
			load.Running++
		} else {
			load.Waiting++
			load.LongestWaitSeconds = max(load.LongestWaitSeconds, time.Since(job.submitted).Seconds())
		}
	}
	return load
}
