package daemon

import (
	"context"
	"encoding/pem"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"google.golang.org/grpc/codes"

	"github.com/crossrot/crossrot/internal/cli/report"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/store/state"
	"github.com/crossrot/crossrot/internal/testutil/chaos"
	"github.com/crossrot/crossrot/internal/transport/certs"
	"github.com/crossrot/crossrot/pkg/api"
)

func (w *world) awaitProblem(side int, text string) {
	w.t.Helper()
	w.await("the problem is "+text, func() bool {
		code, body := chaos.Get(w.t, w.daemons[side].Addresses.Metrics, "/readyz")
		return code != http.StatusOK && strings.Contains(body, text) && w.metric(side, "ready") == 0
	})
	w.awaitLog("not ready", text)
}

func TestAnExpiredCertificateIsNamed(t *testing.T) {
	t.Parallel()
	set, w := newCertSet(t), &world{t: t}
	alice := set.start(StartAlice, certs.Alice, anyLoopbackPort)
	daemons := map[certs.Role]*Daemon{
		certs.Alice: alice, certs.Bob: set.start(StartBob, certs.Bob, alice.Addresses.Link), certs.Decoder: set.start(StartDecoder, certs.Decoder, ""),
	}
	for _, d := range daemons {
		w.await("it is ready", func() bool { return d.problem() == nil })
	}
	for role, d := range daemons {
		// A daemon takes up only a certificate that is valid, so on a starved machine it may take another.
		for lasts := 2 * time.Second; time.Until(d.config.Identity.NotAfter()) > time.Hour; lasts *= 2 {
			text := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: set.until(role, time.Now().Add(lasts)).Certificate[0]})
			must(t, os.WriteFile(filepath.Join(set.Dir, string(role), "tls.crt"), text, 0o600))
		}
	}
	for _, d := range daemons {
		w.await("it names the expiry", func() bool { return strings.Contains(fmt.Sprint(d.problem()), "certificate expired at") })
	}
	set.Renew = true
	_, err := set.Write()
	must(t, err)
	for _, d := range daemons {
		w.await("it is ready again", func() bool { return d.problem() == nil })
	}
}

func TestALostStateDirectoryIsNamed(t *testing.T) {
	eachSide(t, func(t *testing.T, side int) {
		w := run(t)
		batches := filepath.Join(w.stores[side].Dir, "batches")
		must(t, os.Rename(batches, batches+"-gone"))
		w.awaitProblem(side, "the state directory cannot be used")
		w.awaitProblem(1-side, [2]string{"Alice", "Bob"}[side]+" is not ready: the state directory cannot be used")
		wantErrors(t, w.reconcile("b", usual(1)), codes.Internal, "the state directory cannot be used")
		must(t, os.Rename(batches+"-gone", batches))
		w.awaitReady()
		w.wantKey(w.reconcile("b", usual(1)))
	})
}

func TestThePeersProblemIsPrintable(t *testing.T) {
	w := run(t)
	w.halt(atBob)
	greeting := batch.Greeting(w.configs[atBob].Setup)
	ctx, leave := context.WithCancel(w.ctx)
	defer leave()
	_, err := api.NewLinkServiceClient(w.connect(w.socket("link"))).Greet(ctx, &api.GreetRequest{Greeting: greeting, Problem: "a\x1b\nb" + strings.Repeat("c", 1<<16)})
	must(t, err)
	w.awaitProblem(atAlice, "Bob is not ready: a  bc")
	if problem := w.daemons[atAlice].problem().Error(); len(problem) > 1000 || strings.ContainsAny(problem, "\x1b\n") {
		t.Errorf("the problem is %.1000q", problem)
	}
	w.launch(atBob)
	w.awaitReady() // one Bob without a problem is enough
}

func TestAStrayBobLeavesABatchWaitingWhileBobRestarts(t *testing.T) {
	w := run(t)
	config := w.configs[atBob]
	config.Setup, config.Store, config.Listen = newSetup(t, params.Parameters{Dim: 32}), state.None(), w.socket("stray")
	stray, err := StartBob(config)
	must(t, err)
	t.Cleanup(stray.Stop)
	alices := later(func() chaos.Result { return w.submit(w.ctx, atAlice, "b", usual(1)) })
	w.awaitState(atAlice, "b", "waiting")
	w.halt(atBob)
	w.awaitProblem(atAlice, "Bob is not connected, and another at")
	w.awaitState(atAlice, "b", "waiting")
	w.launch(atBob)
	w.wantKey([2]chaos.Result{w.submit(w.ctx, atBob, "b", usual(1)), alices()})
}

func TestAStrangersLinesAreThinnedOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		core, logs := observer.New(zap.InfoLevel)
		log := forStrangers(zap.New(core))
		for range 1000 {
			log.Warn("connection refused")
		}
		if logs.Len() != 109 {
			t.Errorf("%d lines were logged", logs.Len())
		}
	})
}

func TestASecondBobLeavesTheLinkAlone(t *testing.T) {
	w := run(t)
	for i, c := range []struct {
		dim  int
		line string
	}{{32, "other parameters"}, {0, "a second peer connected"}} {
		config := w.configs[atBob]
		config.Setup, config.Store, config.Listen = newSetup(t, params.Parameters{Dim: c.dim}), state.None(), w.socket(fmt.Sprint("stray", i))
		stray, err := StartBob(config)
		must(t, err)
		t.Cleanup(stray.Stop)
		w.awaitLog("alice", c.line, "address")
		id, s := fmt.Sprint(i), usual(uint64(i))
		alices := later(func() chaos.Result { return w.submit(w.ctx, atAlice, id, s) })
		w.awaitState(atAlice, id, "waiting")
		if c.dim != 0 {
			wantError(t, drain(w.openAt(config.Listen, header(&api.Header{Batch: id}))), codes.FailedPrecondition, "disagree")
		}
		if status := w.status(atAlice); !status.GetReady() {
			t.Error(status.GetProblem())
		}
		w.wantKey([2]chaos.Result{w.submit(w.ctx, atBob, id, s), alices()})
	}
}

func (w *world) openAt(address string, first *api.ReconcileRequest) api.ReconcilerService_ReconcileClient {
	stream, err := api.NewReconcilerServiceClient(w.connect(address)).Reconcile(w.ctx)
	must(w.t, err)
	must(w.t, stream.Send(first))
	return stream
}

// A store that is closed under its daemon is left as a kill would leave it.
func TestAKilledSideKeepsItsSummary(t *testing.T) {
	eachSide(t, func(t *testing.T, side int) {
		w := run(t)
		s := draw(400_000, 0, 1)
		for i, y := range s[atBob] {
			s[atBob][i] = min(max(y, -2.7), 2.7)
		}
		reached, proceed := w.holdAt(func(m *api.BobMessage) bool { return m.GetStep().GetFrame() == 8 })
		results := later(func() [2]chaos.Result { return w.reconcile("b", s) })
		reached()
		must(t, w.configs[side].Store.Close())
		w.restart(side)
		proceed()
		w.wantSettled("b", results())
		fetched := w.fetch("b")
		killed, other := report.New(fetched[side].Summary), report.New(fetched[1-side].Summary)
		if killed.PilotSamples == 0 || killed.PilotSamples != other.PilotSamples || killed.SamplesUsed != other.SamplesUsed ||
			killed.Dim != other.Dim || killed.Kernel != other.Kernel || killed.CodeEfficiency != other.CodeEfficiency {
			t.Errorf("the killed side has %+v, the other %+v", killed, other)
		}
		lost, unclosed := []string{"samples", "link_bytes", "seconds"}, []string{"disclosed_bits", "charged_bits", "unpaid_bits", "net_efficiency", "notes"}
		if !slices.Equal(fetched[side].Summary.GetUnknown(), append(lost, unclosed...)) ||
			!slices.Equal(fetched[1-side].Summary.GetUnknown(), append([]string{"samples"}, unclosed...)) ||
			!slices.Contains(killed.Unknown, "net_efficiency_all_samples") {
			t.Errorf("unknown are %v at the killed side, and %v at the other", killed.Unknown, other.Unknown)
		}
		var table strings.Builder
		killed.Print(&table)
		if text := table.String(); !strings.Contains(text, "unknown") || side == atBob && (!strings.Contains(text, "clipped") || !strings.Contains(text, "As last stored")) {
			t.Errorf("the table is\n%s", text)
		}
		// The other side has counted only the samples that it had read.
		if other.Print(&table); strings.Contains(table.String(), "left over") {
			t.Errorf("the tables are\n%s", &table)
		}
	})
}

func TestEachErasureIsLoggedAndCounted(t *testing.T) {
	w := run(t)
	w.wantKey(w.reconcile("b", usual(1)))
	must(t, w.clients[atAlice].Release(w.ctx, "b"))
	w.skipped.Store(int64(state.DefaultKeepSpent + time.Minute))
	for side, want := range [2][]state.What{{state.Released, state.Results, state.SpentMarks}, {state.Unreleased, state.SpentMarks}} {
		must(t, w.configs[side].Store.Expire())
		for _, what := range state.Kinds() {
			w.await(fmt.Sprint(roles[side], " counts ", what), func() bool {
				return (w.metric(side, fmt.Sprintf("erased_total{what=%q}", what)) == 1) == slices.Contains(want, what)
			})
		}
	}
	w.awaitLog("bob", "no client released", "batch:b")
	w.awaitLog("alice", "erased", "results")
	w.awaitLog("erased", "spent_marks")
}
