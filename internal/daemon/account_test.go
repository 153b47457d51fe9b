package daemon

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/cli/report"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/intake"
	"github.com/crossrot/crossrot/internal/testutil/chaos"
	"github.com/crossrot/crossrot/pkg/api"
)

func noteOf(s *api.Summary, kind string) *api.Note {
	if i := slices.IndexFunc(s.GetNotes(), func(n *api.Note) bool { return n.GetKind() == kind }); i >= 0 {
		return s.GetNotes()[i]
	}
	return nil
}

// refusePilot submits Alice's samples against unrelated ones, and returns how many she disclosed.
func (w *world) refusePilot(alices []float64) int64 {
	var asked atomic.Int64
	w.onBobs(func(m *api.BobMessage) { asked.Add(2 * int64(len(m.GetPilotRequest().GetPairs()))) })
	wantErrors(w.t, w.reconcile("refused", samples{alices, draw(len(alices), 0, 99)[atBob]}), codes.FailedPrecondition, "no correlation")
	w.awaitIdle()
	return asked.Load()
}

func TestRefusedPilotsAreChargedAfterAShiftAnotherBatchAndARestart(t *testing.T) {
	const shift = 1234
	w := run(t)
	s := draw(usualSamples+shift, 0, 1)
	disclosed := w.refusePilot(s[atAlice][:usualSamples]) + w.refusePilot(s[atAlice][:usualSamples])
	if other := w.wantKey(w.reconcile("other", usual(2))); other.GetChargedBits() != 0 || noteOf(other, "earlier_pilot") != nil {
		t.Errorf("other samples are charged: %v", other)
	}
	w.restart(atAlice)
	w.restart(atBob)

	summary := w.wantKey(w.reconcile("shifted", samples{s[atAlice][shift:], s[atBob][shift:]}))
	// At 0 dB a sample says half a bit. The bound on the SNR may double that.
	least := disclosed/2 + 2*64
	if got := summary.GetChargedBits(); got < least || got > 2*least || noteOf(summary, "earlier_pilot").GetAction() != "charged" {
		t.Errorf("Alice had disclosed %d samples: %v", disclosed, summary)
	}
	for side, role := range roles {
		if got := w.metric(side, "charged_bits_total"); got != float64(summary.GetChargedBits()) {
			t.Errorf("%s has counted %v charged bits, and the summary %d", role, got, summary.GetChargedBits())
		}
	}
}

// echo makes Bob's neighbouring symbols correlate, which is charged.
func echo(s samples, share float64) samples {
	for i := len(s[atBob]) - 1; i >= 2; i-- {
		s[atBob][i] += share * s[atBob][i-2]
	}
	return s
}

func TestOfAnInterruptedBatchBobCountsTheOpenFramesSharesAndBothWarn(t *testing.T) {
	w := run(t)
	reached, proceed := w.holdAt(midway)
	ctx, leave := context.WithCancel(w.ctx)
	defer leave()
	results := later(func() [2]chaos.Result {
		s := echo(usual(1), 0.06)
		return chaos.Both(func(side int) chaos.Result { return w.submit(ctx, side, "a", s) })
	})
	reached()
	w.await("Bob has a frame", func() bool { return w.metric(atBob, `frames_total{outcome="verified"}`) > 0 })
	bound, err := w.configs[atBob].Store.Batch("a")
	must(t, err)
	if bound.Debt().Bits == 0 {
		t.Error("no debt is stored while frames are open, so a crash would lose it")
	}
	// Bob cannot settle before his restart, so he has only his disk to go by.
	w.wire.SetDown(true)
	leave()
	results()
	proceed()
	w.halt(atBob)
	w.launch(atBob)
	w.wire.SetDown(false)

	fetched := w.fetch("a")
	must(t, chaos.Agree(results(), fetched))
	var disclosed, charged int64
	for _, f := range fetched[atBob].Frames {
		disclosed, charged = disclosed+f.GetDisclosedBits(), charged+f.GetChargedBits()
	}
	s := fetched[atBob].Summary
	if unpaid := s.GetUnpaidBits(); unpaid == 0 || charged == 0 || s.GetDisclosedBits() != disclosed+unpaid || s.GetChargedBits() != charged+unpaid {
		t.Errorf("the frames have %d disclosed and %d charged bits, and the summary is %v", disclosed, charged, s)
	}
	for side, f := range fetched {
		var table strings.Builder
		r := report.New(f.Summary)
		r.Print(&table)
		if short := r.DisclosedBits < s.GetDisclosedBits(); short != (side == atAlice) || !slices.Contains(r.Unknown, "disclosed_bits") ||
			!noteOf(f.Summary, "unpaid").GetWarning() || strings.Contains(table.String(), "the most that the link said") {
			t.Errorf("at %s, unknown are %v, and the table is\n%s", roles[side], f.Summary.GetUnknown(), &table)
		}
		// Only Bob was restarted. A figure that the first release gave keeps its value.
		if (r.AllSamplesEfficiency > 0) != (side == atAlice) || !slices.Contains(r.Unknown, "net_efficiency_all_samples") {
			t.Errorf("%s has %+v", roles[side], r)
		}
		// The net key is known only at the end.
		if note := noteOf(f.Summary, "undetected"); side == atBob && (note == nil || strings.Contains(note.GetText(), "%")) {
			t.Errorf("Bob's note is %v", note)
		}
	}
}

func TestTheSizesInARefusalStayAtBob(t *testing.T) {
	w := run(t)
	var reason atomic.Value
	w.hook.Store(new(func(m *chaos.Message) {
		if request := new(api.SettleRequest); m.Method == "Settle" && m.FromCaller && proto.Unmarshal(m.Bytes, request) == nil {
			reason.Store(request.GetReason())
		}
	}))
	results := w.reconcile("a", echo(usual(1), 0.9))
	wantErrors(t, results, codes.InvalidArgument, "Bob's samples cannot be used: ")
	const digits = "0123456789"
	if told, _ := reason.Load().(string); told == "" || strings.ContainsAny(told+results[atAlice].Err.Error(), digits) ||
		!strings.ContainsAny(results[atBob].Err.Error(), digits) {
		t.Errorf("Bob says %q, and tells Alice %q", results[atBob].Err, told)
	}
}

// repeating has Alice's samples repeat after a period, under fresh noise at Bob.
func repeating(n, period int, snrDB float64) samples {
	s, gain := draw(n, -100, 1), math.Sqrt(awgn.FromDB(snrDB))
	for i := range n {
		s[atAlice][i] = s[atAlice][i%period]
		s[atBob][i] += gain * s[atAlice][i]
	}
	return s
}

func forbidDisclosure(side int) func(*world) {
	return func(w *world) { w.configs[side].Setup.AllowKeyDisclosure = false }
}

func TestAPatternInTheFirstStretchIsRefusedBeforeAnyFrame(t *testing.T) {
	t.Parallel()
	for side, role := range roles {
		t.Run(role+" forbids it", func(t *testing.T) {
			w := run(t, forbidDisclosure(side))
			// At the short period Bob would refuse his samples too, and he has them first.
			for _, period := range []int{600, 30_002} {
				s := repeating(usualSamples, period, 3)
				results := w.reconcile("a", s)
				wantErrors(t, results, codes.FailedPrecondition, fmt.Sprintf("repeats every %d samples", period))
				if frames := w.wantSettled("a", results); len(frames) > 0 {
					t.Errorf("%d frames are stored", len(frames))
				}
			}
		})
	}
}

func TestALaterPatternCountsAllKeyBitsOnBothSides(t *testing.T) {
	if testing.Short() {
		t.Skip("long batches")
	}
	t.Parallel()
	const period = lateSamples - intake.StretchSamples
	s := repeating(lateSamples, period, 5)
	check := func(t *testing.T, results [2]chaos.Result, refused bool) {
		for side, r := range results {
			s, note := r.Summary, noteOf(r.Summary, "repeated_pattern")
			if s.GetKeyBits() == 0 || s.GetDisclosedBits() != s.GetKeyBits() || !note.GetWarning() ||
				!strings.Contains(note.GetText(), fmt.Sprint(period)) || (batch.CheckFetched(s) != nil) != refused {
				t.Errorf("at %s: %v, %v", roles[side], r.Err, s)
			}
		}
	}
	t.Run("refused", func(t *testing.T) {
		w := run(t, large, forbidDisclosure(atAlice))
		results := w.reconcile("a", s)
		wantErrors(t, results, codes.FailedPrecondition, fmt.Sprintf("repeats every %d samples", period))
		w.wantSettled("a", results)
		w.restart(atAlice)
		w.restart(atBob)
		check(t, w.fetch("a"), true)
	})
	t.Run("allowed", func(t *testing.T) {
		w := run(t, large)
		results := w.reconcile("a", s)
		check(t, results, false)
		frames := results[atBob].Frames
		if !chaos.SameFrames(results[atAlice].Frames, frames) || len(frames) == 0 {
			t.Fatal("the sides' frames differ, or there are none")
		}
		if last := frames[len(frames)-1]; last.GetDisclosedBits() != last.GetKeyBits() {
			t.Errorf("the last frame has %d of %d bits disclosed", last.GetDisclosedBits(), last.GetKeyBits())
		}
		if got := w.metric(atBob, "disclosed_bits_total"); got != w.metric(atBob, "key_bits_total") {
			t.Errorf("the metrics count only %v bits as disclosed", got)
		}
		// The record of spent samples still holds against other batches.
		wantErrors(t, w.reconcile("b", samples{s[atAlice][:usualSamples], usual(2)[atBob]}), codes.FailedPrecondition, "already spent")
	})
}
