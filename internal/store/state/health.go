package state

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/store/durable"
)

const (
	// maxReserve is the free space below which new work stops, so that frames in flight fit.
	maxReserve = 64 << 20
	// trialDir lies among the batches for a moment. Its name is no batch's.
	trialDir      = "trial"
	trialInterval = 5 * time.Second
)

// Problem says why no new batch could be stored.
func (s *Store) Problem() error {
	if err := s.Room(); err != nil || !s.onDisk() {
		return err
	}
	// This shows a disk that has turned read-only, and files that were removed.
	file, err := os.OpenFile(s.path(spentFile), os.O_RDWR, 0)
	if err == nil {
		_, err = os.Stat(s.path(batchesDir))
		err = errors.Join(err, file.Close())
	}
	if damage := s.damage.Load(); err == nil && damage != nil {
		err = *damage
	}
	if err == nil {
		err = s.tryBatch()
	}
	if err != nil && !errors.Is(err, ErrFull) {
		return fault.New(fault.Internal, "the state directory cannot be used: %w", err)
	}
	return err
}

// trial is the check that a batch's files can be made. Free bytes say nothing of inodes, quotas or permissions.
type trial struct {
	mu sync.Mutex
	// passed is when it last did, or nil if it must be made again.
	passed atomic.Pointer[time.Time]
}

func (t *trial) doubt() { t.passed.Store(nil) }

func (s *Store) tryBatch() error {
	s.trial.mu.Lock()
	defer s.trial.mu.Unlock()
	now := s.options.Now()
	if passed := s.trial.passed.Load(); passed != nil && now.Sub(*passed).Abs() < trialInterval {
		return nil
	}
	dir := filepath.Join(s.path(batchesDir), trialDir)
	err := s.write(func() error {
		err := os.MkdirAll(dir, dirMode) // a crash may have left it
		// Replacing a file takes one more.
		for _, name := range []string{headFile, logFile, tableFile, debtFile, progressFile, "replacement"} {
			if err == nil {
				err = os.WriteFile(filepath.Join(dir, name), []byte{0}, fileMode)
			}
		}
		return errors.Join(err, os.RemoveAll(dir))
	})
	if err == nil {
		s.trial.passed.Store(&now)
	}
	return err
}

// Room returns ErrFull if the disk is too full for new work.
func (s *Store) Room() error {
	if !s.onDisk() {
		return nil
	}
	free, total, err := durable.Space(s.options.Dir)
	if err != nil {
		return fmt.Errorf("state directory %s: %w", s.options.Dir, err)
	}
	if reserve := min(maxReserve, total/8); free < reserve {
		return fmt.Errorf("%w: %d KiB are free, and new work needs %d", ErrFull, free>>10, reserve>>10)
	}
	return nil
}

// Free is the space on the directory's disk in bytes, or 0 if that is not known.
func (s *Store) Free() int64 {
	if !s.onDisk() {
		return 0
	}
	free, _, _ := durable.Space(s.options.Dir) // Room reports the error
	return free
}
