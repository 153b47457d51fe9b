package daemon

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"go.uber.org/zap/zaptest/observer"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/testutil/chaos"
	"github.com/crossrot/crossrot/pkg/api"
)

func TestOnlyTheBatchesThatFitRun(t *testing.T) {
	eachSide(t, func(t *testing.T, side int) {
		w := run(t, func(w *world) { w.configs[side].Memory = 280 << 20 })
		reached, proceed := w.holdAt(midway)
		first := later(func() [2]chaos.Result { return w.reconcile("first", usual(1)) })
		reached()
		second := later(func() [2]chaos.Result { return w.reconcile("second", usual(2)) })
		w.awaitState(side, "second", "queued")
		load := w.status(side).GetLoad()
		if load.GetRunning() != 1 || 2*load.GetReservedBytes() <= load.GetMaxBytes() || load.GetReservedBytes() > load.GetMaxBytes() ||
			w.metric(side, "memory_reserved_bytes") != float64(load.GetReservedBytes()) {
			t.Errorf("the load is %v", load)
		}
		proceed()
		w.wantKey(first())
		w.wantKey(second())
	})
}

func TestABatchThatCannotFitIsRefused(t *testing.T) {
	eachSide(t, func(t *testing.T, side int) {
		w := run(t, func(w *world) { w.configs[side].Memory = [2]int64{180 << 20, 162 << 20}[side] })
		if waiting := w.status(side).GetLoad().GetMaxWaiting(); waiting >= DefaultMaxWaiting {
			t.Errorf("%d batches may wait", waiting)
		}
		w.awaitLog(roles[side], "memory limits the batches that wait")
		wantErrors(t, w.reconcile("faint", draw(3_000_000, -25, 1)), codes.ResourceExhausted, "--max-memory")
		w.wantKey(w.reconcile("usual", usual(2)))
		w.awaitIdle()
		if reserved := w.metric(side, "memory_reserved_bytes"); reserved != 0 {
			t.Errorf("%v bytes stay reserved", reserved)
		}
	})
}

func TestAKeyBlockReservesForItsHashUntilItsPlan(t *testing.T) {
	w := run(t, withSetup(params.Parameters{Lift: 512}), func(w *world) { w.configs[atBob].Memory = 1 << 30 })
	var reserved [2]atomic.Int64
	w.onBobs(func(m *api.BobMessage) {
		if m.GetPilotRequest() != nil {
			reserved[0].Store(w.status(atBob).GetLoad().GetReservedBytes())
		} else if m.GetPlan() != nil {
			reserved[1].Store(w.status(atBob).GetLoad().GetReservedBytes())
		}
	})
	for _, r := range w.submitKeyBlock("b") {
		must(t, r.Err)
	}
	if before, after := reserved[0].Load(), reserved[1].Load(); after == 0 || after >= before {
		t.Errorf("%d bytes were reserved before the plan, and %d after it", before, after)
	}
}

func TestFramesWaitForAWorkersMemory(t *testing.T) {
	w := run(t, func(w *world) { w.addWorker(func(c *Config) { c.Memory = 1 << 20 }) })
	w.onWorkersSteps(func() { w.awaitLog("--max-memory") })
	w.wantKey(w.reconcile("b", usual(1)))
}

func (w *world) onWorkersSteps(do func()) {
	w.hook.Store(new(func(m *chaos.Message) {
		request := new(api.DecodeRequest)
		if m.Method == "Decode" && m.FromCaller && proto.Unmarshal(m.Bytes, request) == nil && request.GetStep() != nil {
			do()
		}
	}))
}

// awaitLog waits for a line that has all the texts, in its message or its fields.
func (w *world) awaitLog(texts ...string) {
	w.t.Helper()
	w.await(fmt.Sprint("the log says ", texts), func() bool {
		return slices.ContainsFunc(w.logs.All(), func(e observer.LoggedEntry) bool {
			line := fmt.Sprintln(e.LoggerName, e.Message, e.ContextMap())
			return !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(line, text) })
		})
	})
}
