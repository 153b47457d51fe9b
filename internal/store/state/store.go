// Package state keeps a daemon's results and its record of spent samples in a directory that
// survives a crash at any instant. docs/state.md describes the format.
package state

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/crossrot/crossrot/internal/fault"
)

// The errors that callers tell apart, with errors.Is.
var (
	ErrExists     = fault.New(fault.Exists, "the batch id is in use")
	ErrNotFound   = fault.New(fault.NotFound, "no such batch")
	ErrReleased   = fault.New(fault.NotFound, "the batch was released")
	ErrUnfinished = errors.New("the batch is not finished")
	ErrSpent      = fault.New(fault.Refused, "the samples were already spent")
	ErrFull       = fault.New(fault.Exhausted, "the state directory's disk is full")
)

var errClosed = errors.New("the state directory is closed")

// The times for which things are kept, unless Options says otherwise.
const (
	DefaultKeepResults = 24 * time.Hour
	DefaultKeepSpent   = 720 * time.Hour
)

const (
	maxIDBytes    = 128
	maxTokenBytes = 1024
)

// Options says where state is kept, and for how long.
type Options struct {
	Dir string
	// Role is "alice" or "bob". A directory of the other role is refused.
	Role string
	// KeepResults counts from a batch's end, KeepSpent from a stretch's use.
	KeepResults, KeepSpent time.Duration
	// Now defaults to time.Now.
	Now func() time.Time
}

// Store is an open state directory. It and its batches are safe for concurrent use.
type Store struct {
	options Options
	lock    *os.File
	spent   *spentRecord // nil without a directory
	// writers are held by whoever changes the directory, so that Close can wait for them.
	writers sync.RWMutex
	closed  bool

	pilotDebt atomic.Int64
	onErase   atomic.Pointer[func(Erasure)]
	// damage is what the last Expire met in the record of spent samples.
	damage atomic.Pointer[error]
	trial  trial

	mu       sync.Mutex
	batches  map[string]*Batch // nil for an id whose directory is being made
	sequence uint64
}

// Open locks a state directory, making it if need be, and repairs what a crash left.
func Open(options Options) (*Store, error) {
	switch {
	case options.Dir == "":
		return nil, errors.New("no state directory is named")
	case options.Role != "alice" && options.Role != "bob":
		return nil, fmt.Errorf("a state directory is alice's or bob's, not %q's", options.Role)
	case options.KeepResults < 0 || options.KeepSpent < 0:
		return nil, errors.New("state cannot be kept for a negative time")
	}
	s := newStore(options)
	if err := s.open(); err != nil {
		return nil, fmt.Errorf("state directory %s: %w", options.Dir, errors.Join(diskError(err), s.Close()))
	}
	return s, nil
}

// None returns a store that keeps nothing: it knows a batch only until it is finished, holds no
// frames and refuses no samples.
func None() *Store { return newStore(Options{}) }

func newStore(options Options) *Store {
	options.KeepResults = cmp.Or(options.KeepResults, DefaultKeepResults)
	options.KeepSpent = cmp.Or(options.KeepSpent, DefaultKeepSpent)
	if options.Now == nil {
		options.Now = time.Now
	}
	return &Store{options: options, batches: map[string]*Batch{}}
}

func (s *Store) open() error {
	if err := s.claimDirectory(); err != nil {
		return err
	}
	entries, err := os.ReadDir(s.path(batchesDir))
	if err != nil {
		return err
	}
	for _, entry := range entries {
		sequence, err := strconv.ParseUint(entry.Name(), 10, 63)
		if err != nil || entry.Name() != batchDirName(sequence) {
			continue
		}
		s.sequence = max(s.sequence, sequence)
		b := &Batch{store: s, sequence: sequence}
		if _, err := os.Lstat(b.path(headFile)); errors.Is(err, fs.ErrNotExist) {
			if err := b.eraseDirectory(); err != nil { // half made or half removed
				return err
			}
			continue
		}
		if err := b.load(); err != nil {
			return fmt.Errorf("%s: %w", filepath.Join(batchesDir, entry.Name()), err)
		}
		s.batches[b.id] = b
	}
	return nil
}

// Close unlocks the directory. Unfinished batches reappear at the next Open.
func (s *Store) Close() error {
	s.writers.Lock()
	defer s.writers.Unlock()
	if s.closed {
		return nil
	}
	s.closed = true
	var errs []error
	for _, b := range s.all() {
		b.life.Lock()
		errs = append(errs, b.closeJournal())
		b.life.Unlock()
	}
	if s.spent != nil {
		errs = append(errs, s.spent.close())
	}
	if s.lock != nil {
		errs = append(errs, s.lock.Close())
	}
	return errors.Join(errs...)
}

// Begin stores a new batch. It returns ErrExists if the id is in flight, or has results
// that have not expired.
func (s *Store) Begin(id string, token []byte) (*Batch, error) {
	if id == "" || len(id) > maxIDBytes {
		return nil, fmt.Errorf("a batch id has 1 to %d bytes, not %d", maxIDBytes, len(id))
	}
	if len(token) > maxTokenBytes {
		return nil, fmt.Errorf("a batch's token has at most %d bytes, not %d", maxTokenBytes, len(token))
	}
	s.mu.Lock()
	if _, taken := s.batches[id]; taken {
		s.mu.Unlock()
		return nil, fmt.Errorf("%w: %q", ErrExists, id)
	}
	s.batches[id] = nil
	s.sequence++
	b := &Batch{store: s, sequence: s.sequence, id: id, token: slices.Clone(token), changed: s.options.Now()}
	s.mu.Unlock()

	err := s.write(func() error {
		if err := b.create(); err != nil {
			return err
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.batches[id] = b
		return nil
	})
	if err != nil {
		s.forget(id)
		s.trial.doubt()
		return nil, err
	}
	return b, nil
}

// Batch finds a batch, even a released one, or returns ErrNotFound.
func (s *Store) Batch(id string) (*Batch, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if b := s.batches[id]; b != nil {
		return b, nil
	}
	return nil, fmt.Errorf("%w: %q", ErrNotFound, id)
}

// Batches lists the batches that are not released, oldest first.
func (s *Store) Batches() []*Batch {
	batches := slices.DeleteFunc(s.all(), func(b *Batch) bool { return b.currentPhase() >= released })
	slices.SortFunc(batches, func(a, b *Batch) int { return cmp.Compare(a.sequence, b.sequence) })
	return batches
}

// Expire erases what is past its time. It does all it can, and reports each batch that it erased
// unfinished as an ErrUnfinished.
func (s *Store) Expire() error {
	if !s.onDisk() {
		return nil
	}
	return s.write(func() error {
		now := s.options.Now()
		var errs []error
		for _, b := range s.all() {
			errs = append(errs, b.expire(now))
		}
		limit := now.Add(-s.options.KeepSpent)
		stretches, err := s.spent.expire(limit)
		s.erased(Erasure{What: SpentMarks, Count: stretches})
		pilots, pilotsErr := s.spent.expirePilots(limit)
		s.erased(Erasure{What: PilotMarks, Count: pilots})
		err = errors.Join(err, pilotsErr)
		s.damage.Store(new(err))
		if err == nil {
			err = s.spent.compact(s.Free())
		}
		return errors.Join(append(errs, err)...)
	})
}

// write runs a change to the directory, unless it is closed.
func (s *Store) write(change func() error) error {
	s.writers.RLock()
	defer s.writers.RUnlock()
	if s.closed {
		return errClosed
	}
	return diskError(change())
}

func (s *Store) all() []*Batch {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Collect(maps.Values(s.batches)), func(b *Batch) bool { return b == nil })
}

func (s *Store) forget(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.batches, id)
}

func (s *Store) onDisk() bool { return s.options.Dir != "" }

func (s *Store) path(name string) string { return filepath.Join(s.options.Dir, name) }
