package daemon

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/zap/zaptest/observer"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/testutil/chaos"
	"github.com/crossrot/crossrot/pkg/api"
)

// addWorker starts a worker, which Alice reaches through a tap. adjust may be nil.
func (w *world) addWorker(adjust func(*Config)) *Daemon {
	config := w.configs[atAlice]
	config.Listen = anyLoopbackPort
	if adjust != nil {
		adjust(&config)
	}
	worker, err := StartDecoder(config)
	must(w.t, err)
	w.t.Cleanup(worker.Stop)
	w.configs[atAlice].Decoders = strings.TrimPrefix(config.Decoders+","+w.tap(worker.Addresses.Listen), ",")
	return worker
}

func TestWorkersShareTheFramesAndOneMayGo(t *testing.T) {
	var workers []*Daemon
	w := run(t, func(w *world) {
		for range 3 {
			workers = append(workers, w.addWorker(nil))
		}
	})
	frames := w.wantKey(w.reconcile("a", draw(400_000, 0, 1))).GetFrames()
	for i, worker := range workers {
		if share := chaos.Metric(t, worker.Addresses.Metrics, `crossrot_frames_total{outcome="verified"}`); share < float64(frames)/8 {
			t.Errorf("worker %d decoded %v of %d frames", i, share, frames)
		}
	}

	var gone atomic.Pointer[Daemon]
	w.hook.Store(new(func(m *chaos.Message) {
		request := new(api.DecodeRequest)
		if m.Method == "Decode" && m.FromCaller && proto.Unmarshal(m.Bytes, request) == nil && request.GetStep().GetNumber() > 0 {
			// Its frame is open on the worker that this tap leads to.
			worker := workers[slices.IndexFunc(workers, func(d *Daemon) bool { return d.Addresses.Listen == m.Target })]
			if gone.CompareAndSwap(nil, worker) {
				worker.Stop()
			}
		}
	}))
	w.wantKey(w.reconcile("b", draw(400_000, 0, 2)))
	if w.witness.Resent() > 0 || gone.Load() == nil || w.metric(atAlice, "frames_retried_total") == 0 {
		t.Error("Bob was asked again, or no worker went while it held a frame")
	}
}

func TestAWorkersWrongKeyIsNotHandedOut(t *testing.T) {
	w := run(t, func(w *world) { w.addWorker(nil) })
	var spoil sync.Once
	w.hook.Store(new(func(m *chaos.Message) {
		response := new(api.DecodeResponse)
		if m.Method == "Decode" && !m.FromCaller && proto.Unmarshal(m.Bytes, response) == nil && response.GetFrame() != nil {
			spoil.Do(func() { response.Frame.Key[0] ^= 1 })
			m.Bytes, _ = proto.Marshal(response)
		}
	}))
	w.wantKey(w.reconcile("b", usual(1)))
	if retried := w.metric(atAlice, "frames_retried_total"); retried != 1 {
		t.Errorf("%v frames were decoded again", retried)
	}
}

func TestAWorkerThatHangsLosesItsFrame(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for the worker")
	}
	w := run(t, func(w *world) {
		w.addWorker(nil)
		w.configs[atAlice].MaxWait = 3 * shortWait
	})
	var hung atomic.Int64
	w.hook.Store(new(func(m *chaos.Message) {
		if m.Method == "Decode" && (hung.CompareAndSwap(0, m.Call) || hung.Load() == m.Call) {
			m.Bytes = nil
		}
	}))
	bobs := later(func() chaos.Result { return w.submit(w.ctx, atBob, "b", usual(1)) })
	w.awaitState(atBob, "b", "waiting") // so that Alice's short wait is not spent on him
	w.wantKey([2]chaos.Result{w.submit(w.ctx, atAlice, "b", usual(1)), bobs()})
	if w.metric(atAlice, "frames_retried_total") == 0 {
		t.Error("no frame moved")
	}
}

func TestFramesWaitForAFullWorker(t *testing.T) {
	w := run(t, func(w *world) { w.addWorker(func(c *Config) { c.MaxFrames = 1 }) })
	refused := func(e observer.LoggedEntry) bool { return strings.Contains(fmt.Sprint(e.ContextMap()), "--max-frames") }
	w.hook.Store(new(func(m *chaos.Message) {
		request := new(api.DecodeRequest)
		if m.Method == "Decode" && m.FromCaller && proto.Unmarshal(m.Bytes, request) == nil && request.GetStep() != nil {
			w.await("the worker refuses a frame", func() bool { return w.logs.Filter(refused).Len() > 0 })
		}
	}))
	w.wantKey(w.reconcile("b", usual(1)))
}

func TestAWorkerWithOtherParametersIsNamed(t *testing.T) {
	t.Parallel()
	w := newWorld(t, func(w *world) {
		w.addWorker(func(c *Config) { c.Setup = newSetup(t, params.Parameters{Dim: 32}) })
		w.configs[atAlice].MaxWait = 3 * shortWait
	})
	w.awaitProblem(atBob, "32 at a decoder worker")
	wantErrors(t, w.reconcile("b", usual(1)), codes.DeadlineExceeded, "--dim is 64 at Alice and 32 at a decoder worker")
}

func TestAWorkersLimits(t *testing.T) {
	var worker *Daemon
	w := run(t, func(w *world) { worker = w.addWorker(func(c *Config) { c.MaxFrames, c.MaxWait = 1, shortWait }) })
	decoders := api.NewDecoderServiceClient(w.connect(worker.Addresses.Listen))
	decode := func(runs ...*api.Run) error {
		stream, err := decoders.Decode(w.ctx)
		must(t, err)
		_ = stream.Send(&api.DecodeRequest{Content: &api.DecodeRequest_Greeting{Greeting: batch.Greeting(w.configs[atAlice].Setup)}})
		for _, run := range runs {
			_ = stream.Send(&api.DecodeRequest{Content: &api.DecodeRequest_Run{Run: &api.SampledRun{Run: run, Float32Samples: make([]byte, 4)}}})
		}
		defer w.await("the worker is free", func() bool { return chaos.Metric(t, worker.Addresses.Metrics, "crossrot_frames_open") == 0 })
		return drain(stream)
	}
	coefficients, _ := w.configs[atAlice].Setup.Rotation.Sizes(1)
	wantError(t, decode(&api.Run{Samples: 1 << 30}), codes.InvalidArgument, "a run has 1 to")
	wantError(t, decode(&api.Run{Samples: 1, Lift: 1 << 20, Coefficients: make([]byte, coefficients), Norms: []float32{1}}), codes.InvalidArgument, "cannot be lifted")
	wantError(t, decode(), codes.DeadlineExceeded, "idle")
}

func TestAliceIsNotReadyWithoutAWorker(t *testing.T) {
	var worker *Daemon
	w := run(t, func(w *world) {
		worker = w.addWorker(nil)
		w.configs[atAlice].Decoders = worker.Addresses.Listen
	})
	if w.metric(atAlice, "state_free_bytes") <= 0 {
		t.Error("the state directory has no free space")
	}
	worker.Stop()
	w.await("Alice misses her worker", func() bool { return strings.Contains(w.status(atAlice).GetProblem(), "no decoder worker") })
	w.awaitProblem(atBob, "Alice is not ready: no decoder worker")
}

func TestAPortThatIsNoWorkersSpendsNoSample(t *testing.T) {
	t.Parallel()
	w := newWorld(t, withMaxWait(3*shortWait), func(w *world) { w.configs[atAlice].Decoders = w.socket("bob") })
	w.awaitProblem(atAlice, "this is not a worker's port")
	w.awaitProblem(atBob, "this is not a worker's port")
	wantErrors(t, w.reconcile("b", usual(1)), codes.DeadlineExceeded, "this is not a worker's port")
	if read := w.metric(atBob, "samples_total"); read != 0 {
		t.Errorf("Bob has read %v samples", read)
	}
}

func TestAWorkerThatComesBackIsProbedAgain(t *testing.T) {
	var worker *Daemon
	w := run(t, func(w *world) {
		worker = w.addWorker(func(c *Config) { c.Listen = w.socket("worker") })
		w.configs[atAlice].Decoders = w.socket("worker")
	})
	worker.Stop()
	w.addWorker(func(c *Config) {
		c.Listen, c.Decoders, c.Setup = w.socket("worker"), "", newSetup(t, params.Parameters{Dim: 32})
	})
	w.awaitProblem(atAlice, "32 at a decoder worker")
}

func TestAWorkerThatFallsSilentIsNoticed(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("waits for the worker")
	}
	t.Run("between batches", func(t *testing.T) {
		var wire *chaos.Wire
		w := run(t, func(w *world) {
			wire = chaos.NewWire(t, w.addWorker(nil).Addresses.Listen)
			w.configs[atAlice].Decoders = wire.Address()
		})
		wire.Stall(patience)
		w.awaitProblem(atAlice, "no decoder worker")
		wire.Stall(0)
		w.awaitReady()
	})
	t.Run("behind a proxy that answers pings", func(t *testing.T) {
		w := run(t, withMaxWait(3*shortWait), func(w *world) { w.addWorker(nil) })
		silence, speak := context.WithCancel(w.ctx)
		defer speak()
		w.hook.Store(new(func(m *chaos.Message) {
			if m.Method == "Decode" {
				<-silence.Done()
			}
		}))
		wantErrors(t, w.reconcile("b", usual(1)), codes.DeadlineExceeded, "no decoder worker took a frame")
		w.awaitProblem(atAlice, "no decoder worker can be used: the daemon did not answer")
		speak()
		w.awaitReady()
		w.wantKey(w.reconcile("c", usual(2)))
	})
}
