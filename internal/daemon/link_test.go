package daemon

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/testutil/chaos"
	"github.com/crossrot/crossrot/pkg/api"
)

func TestAMismatchIsNamed(t *testing.T) {
	t.Parallel()
	for text, bobs := range map[string]params.Parameters{
		"--scheme is sealed at Alice and householder at Bob": {Scheme: "householder"},
		"--dim is 64 at Alice and 32 at Bob":                 {Dim: 32},
		"--lift is 128 at Alice and 256 at Bob":              {Lift: 256},
		"--rate is not set at Alice":                         {Rate: 0.3},
		"--code is family":                                   {Code: "met"},
	} {
		w := newWorld(t, func(w *world) { w.configs[atBob].Setup = newSetup(t, bobs) })
		for side := range roles {
			wantError(t, w.submit(w.ctx, side, "b", usual(1)).Err, codes.FailedPrecondition, text)
		}
	}
}

func TestAnotherVersionIsNamed(t *testing.T) {
	t.Parallel()
	w := newWorld(t, func(w *world) {
		w.hook.Store(new(func(m *chaos.Message) {
			if m.Method == "Greet" { // request and response are alike, and an appended field wins
				m.Bytes, _ = proto.MarshalOptions{}.MarshalAppend(m.Bytes, &api.GreetRequest{Greeting: &api.Greeting{LinkVersion: 2}})
			}
		}))
	})
	for side, text := range []string{"link version is 1 at Alice and 2 at Bob", "link version is 2 at Alice and 1 at Bob"} {
		wantError(t, w.submit(w.ctx, side, "b", usual(1)).Err, codes.FailedPrecondition, text)
	}
}

func TestACutLinkResumesWithTheSameBytes(t *testing.T) {
	t.Parallel()
	for name, cut := range map[string]func(*chaos.Wire){"noticed": (*chaos.Wire).Cut, "unnoticed by Alice": (*chaos.Wire).Strand} {
		t.Run(name, func(t *testing.T) {
			w := run(t)
			var messages atomic.Int64
			w.onBobs(func(*api.BobMessage) {
				if slices.Contains([]int64{1, 3, 8, 15, 25, 40}, messages.Add(1)) {
					cut(w.wire)
				}
			})
			// Alice's count of disclosed bits is her own, so equal frames show that both counts survived.
			w.wantKey(w.reconcile("b", usual(1)))
			if w.witness.Resent() == 0 || w.metric(atAlice, "link_resumes_total") == 0 || w.metric(atBob, "link_resumes_total") == 0 {
				t.Error("nothing was resumed")
			}
		})
	}
}

func TestALinkThatStaysDownEndsTheBatch(t *testing.T) {
	w := run(t, withMaxWait(3*shortWait))
	w.onBobs(func(m *api.BobMessage) {
		if midway(m) {
			w.hook.Store(nil)
			w.wire.SetDown(true)
		}
	})
	results := w.reconcile("b", usual(1))
	wantErrors(t, results, codes.DeadlineExceeded, "link was down")
	w.awaitState(atBob, "b", "unsettled")
	w.halt(atBob)
	w.launch(atBob)
	w.awaitState(atBob, "b", "unsettled")
	w.wire.SetDown(false)
	if len(w.wantSettled("b", results)) == 0 {
		t.Error("no frame is kept")
	}
}

func TestBobLearnsWhyABatchFailedWhileTheLinkWasDown(t *testing.T) {
	t.Parallel()
	for name, cuts := range map[string]func(*chaos.Message) bool{
		"before she answered": func(m *chaos.Message) bool { return m.Method == "Exchange" && !m.FromCaller },
		"after":               func(m *chaos.Message) bool { return m.Name() == "Bob's pilot_request" },
	} {
		t.Run(name, func(t *testing.T) {
			w := run(t)
			var down atomic.Bool
			w.hook.Store(new(func(m *chaos.Message) {
				if cuts(m) {
					w.wire.SetDown(true)
					m.Bytes = nil
					down.Store(true)
				}
			}))
			alices := w.open(atAlice, header(&api.Header{Batch: "b"}))
			bobs := later(func() chaos.Result { return w.submit(w.ctx, atBob, "b", usual(1)) })
			w.await("the link is down", down.Load)
			must(t, alices.Send(header(&api.Header{Batch: "b"})))
			wantError(t, drain(alices), codes.InvalidArgument, "")
			w.hook.Store(nil)
			w.wire.SetDown(false)
			wantError(t, bobs().Err, codes.InvalidArgument, "Alice ended the batch")
		})
	}
}

func TestAliceLearnsThatBobsClientLeftWhileTheLinkWasDown(t *testing.T) {
	w := run(t)
	var down atomic.Bool
	w.hook.Store(new(func(m *chaos.Message) {
		if m.Name() == "Alice's welcome" {
			w.wire.SetDown(true)
			m.Bytes = nil
			down.Store(true)
		}
	}))
	ctx, leave := context.WithCancel(w.ctx)
	defer leave()
	alices := later(func() chaos.Result { return w.submit(w.ctx, atAlice, "b", usual(1)) })
	bobs := later(func() chaos.Result { return w.submit(ctx, atBob, "b", usual(1)) })
	w.await("the link is down", down.Load)
	leave()
	wantError(t, bobs().Err, codes.Canceled, "")
	w.await("Bob has given the batch up", func() bool { return w.metric(atBob, "batches_in_flight") == 0 })
	w.hook.Store(nil)
	w.wire.SetDown(false)
	wantError(t, alices().Err, codes.Aborted, "the client left")
}

func TestAStreamThatFallsSilentIsReplaced(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for heartbeats")
	}
	// Only Bob's wait is short. It starts once Alice's client is there, so load cannot end the batch.
	w := run(t, func(w *world) { w.configs[atBob].MaxWait = 3 * shortWait })
	var lost, messages atomic.Int64
	w.hook.Store(new(func(m *chaos.Message) {
		if m.Method == "Exchange" && messages.Add(1) == 20 {
			lost.Store(m.Call)
		}
		if m.Call == lost.Load() {
			m.Bytes = nil
		}
	}))
	alices := later(func() chaos.Result { return w.submit(w.ctx, atAlice, "b", usual(1)) })
	w.awaitState(atAlice, "b", "waiting")
	bobs := w.submit(w.ctx, atBob, "b", usual(1))
	w.wantKey([2]chaos.Result{alices(), bobs})
	if lost.Load() == 0 || w.metric(atBob, "link_resumes_total") == 0 {
		t.Error("no stream fell silent, or none replaced it")
	}
}

// lateAttach plays a stream that Bob opened and left, and that reaches Alice only now.
func (w *world) lateAttach(first []byte) error {
	ctx, cancel := context.WithCancel(w.ctx)
	defer cancel()
	stream, err := chaos.OpenRaw(ctx, w.connect(w.socket("link")), api.LinkService_Exchange_FullMethodName)
	must(w.t, err)
	must(w.t, stream.SendMsg(&first))
	return stream.RecvMsg(new([]byte))
}

func attachment(w *world, id string, token []byte) []byte {
	data, err := proto.Marshal(&api.ExchangeRequest{Attach: &api.Attach{
		Greeting: batch.Greeting(w.configs[atBob].Setup), Header: &api.Header{Batch: id}, Token: token,
	}})
	must(w.t, err)
	return data
}

func TestAnOvertakenStreamDoesNotEndTheBatch(t *testing.T) {
	w := run(t)
	reached, proceed := w.holdAt(midway)
	results := later(func() [2]chaos.Result { return w.reconcile("b", usual(1)) })
	reached()
	stored, err := w.configs[atBob].Store.Batch("b")
	must(t, err)
	wantError(t, w.lateAttach(attachment(w, "b", stored.Token())), codes.Aborted, "cannot resume")
	proceed()
	w.wantKey(results())
}

func TestAStreamThatBobGaveUpDoesNotPair(t *testing.T) {
	w := run(t)
	ctx, leave := context.WithCancel(w.ctx)
	gone := later(func() chaos.Result { return w.submit(ctx, atBob, "b", usual(1)) })
	var token []byte
	w.await("Bob has begun", func() bool {
		stored, err := w.configs[atBob].Store.Batch("b")
		if err == nil {
			token = stored.Token()
		}
		return err == nil
	})
	leave()
	gone()
	w.awaitIdle()

	alices := later(func() chaos.Result { return w.submit(w.ctx, atAlice, "b", usual(1)) })
	wantError(t, w.lateAttach(attachment(w, "b", token)), codes.Aborted, "given the batch up")
	bobs := w.submit(w.ctx, atBob, "b", usual(1))
	w.wantKey([2]chaos.Result{alices(), bobs})
}

func TestAWrongPortIsNamed(t *testing.T) {
	t.Parallel()
	w := newWorld(t, func(w *world) { w.configs[atBob].Link = w.socket("alice") })
	w.awaitProblem(atBob, "this is not the link's port")
	if _, err := w.dial(w.socket("link")).Status(w.ctx); err == nil || !strings.Contains(err.Error(), "this is not the port for clients") {
		t.Errorf("got %v", err)
	}
}
