package alice

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/crossrot/crossrot/internal/daemon/side"
	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/fault"
)

type absentDecoders struct{ driver.Decoders }

func (absentDecoders) Problem() error { return errors.New("no worker") }

func TestQueuedBatchesWaitForDecodersOnlyOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := &Daemon{env: side.Environment{MaxWait: time.Minute}, decoders: absentDecoders{}}
		start := time.Now()
		// Three batches were paired at the start, and one comes after they have failed.
		for i, c := range []struct{ paired, fails time.Duration }{{0, time.Minute}, {0, time.Minute}, {0, time.Minute}, {time.Minute, 2 * time.Minute}} {
			if err := d.awaitDecoders(t.Context(), start.Add(c.paired)); !errors.Is(err, fault.Timeout) || time.Since(start) != c.fails {
				t.Errorf("batch %d after %v: %v", i, time.Since(start), err)
			}
		}
	})
}
