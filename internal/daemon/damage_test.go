package daemon

import (
	"bytes"
	"cmp"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/testutil/chaos"
	"github.com/crossrot/crossrot/pkg/api"
)

var flips = flag.Uint64("flips", 8, "bits to flip in each kind of message")

func trials() uint64 {
	if testing.Short() {
		return 1
	}
	return *flips
}

// kindOf also names the packets of a batch that only acknowledge.
func kindOf(m *chaos.Message) string {
	if m.Method != "Exchange" {
		return m.Name()
	}
	return cmp.Or(m.Name(), acknowledgement)
}

const acknowledgement = "acknowledgement"

// flip prefers a message's two ends, where its structure is.
func flip(data []byte, random *rand.Rand) {
	const end = 32 * 8
	bits := 8 * len(data)
	bit := [...]int{random.IntN(bits), random.IntN(min(bits, end)), bits - 1 - random.IntN(min(bits, end))}[random.IntN(3)]
	data[bit/8] ^= 1 << (bit % 8)
}

// withoutSNR drops the one figure that a flipped bit may change.
func withoutSNR(results [2]chaos.Result) [2]chaos.Result {
	for _, r := range results {
		for _, f := range r.Frames {
			f.SnrDb = 0
		}
	}
	return results
}

func TestAFlippedBitNeverGivesTwoKeys(t *testing.T) {
	t.Parallel()
	kinds := []string{
		"Bob's attach", acknowledgement, "Bob's pilot_request", "Bob's pilot_result", "Bob's run", "Bob's step",
		"Bob's end", "Bob's close", "Bob's opening", "Bob's plan", "Bob's review", "Alice's sounding", "Alice's review",
		"Alice's welcome", "Alice's pilot_samples", "Alice's reply", "Alice's end",
	}
	for i, kind := range kinds {
		t.Run(kind, func(t *testing.T) {
			w := run(t, withMaxWait(shortWait), withSetup(params.Parameters{MaxIterations: 20}))
			var flipped atomic.Int64
			for trial := range trials() {
				var once sync.Once
				random := rand.New(rand.NewPCG(uint64(i), trial))
				w.hook.Store(new(func(m *chaos.Message) {
					if kindOf(m) == kind && len(m.Bytes) > 0 {
						once.Do(func() { flip(m.Bytes, random); flipped.Add(1) })
					}
				}))
				id := fmt.Sprint("trial ", trial)
				w.renewPatience()
				given := w.reconcile(id, draw(30_000, 3, trial))
				if err := chaos.Agree(withoutSNR(given), withoutSNR(w.fetch(id))); err != nil || w.ctx.Err() != nil {
					t.Fatalf("%s: %v, %v", id, err, w.ctx.Err())
				}
				w.awaitIdle()
			}
			if flipped.Load() == 0 {
				t.Error("no such message passed")
			}
		})
	}
}

// misguide makes a frame of fixed rate fail, by the wrong sign on its correlation.
func misguide(m *chaos.Message, frame int64) {
	request := new(api.ExchangeRequest)
	if kindOf(m) == "Bob's step" && proto.Unmarshal(m.Bytes, request) == nil && request.GetMessage().GetStep().GetFrame() == frame {
		request.GetMessage().GetStep().Correlation *= -1
		m.Bytes, _ = proto.Marshal(request)
	}
}

func TestAFailureCannotPassForAnotherFrames(t *testing.T) {
	w := run(t, withSetup(params.Parameters{Rate: 0.3, MaxIterations: 30}))
	s := draw(usualSamples, 2, 1)
	var stepsOut atomic.Int64
	w.hook.Store(new(func(m *chaos.Message) {
		if misguide(m, 0); kindOf(m) == "Bob's step" {
			stepsOut.Add(1)
		}
		if response := new(api.ExchangeResponse); kindOf(m) == "Alice's reply" && proto.Unmarshal(m.Bytes, response) == nil {
			w.await("two frames await their reply", func() bool { return stepsOut.Load() >= 2 })
			response.GetMessage().GetReply().Frame ^= 1
			m.Bytes, _ = proto.Marshal(response)
		}
	}))
	results := w.reconcile("b", s)
	wantErrors(t, results, codes.Aborted, "another frame's tag")
	w.wantSettled("b", results)
}

func TestAFlippedBitDoesNotChangeWhatIsSettled(t *testing.T) {
	w := run(t)
	for trial := range 2 * trials() {
		var flipped atomic.Bool
		w.renewPatience()
		ctx, leave := context.WithCancel(w.ctx)
		w.hook.Store(new(func(m *chaos.Message) {
			switch {
			case kindOf(m) == "Alice's reply" && ctx.Err() == nil:
				if response := new(api.ExchangeResponse); proto.Unmarshal(m.Bytes, response) == nil &&
					response.GetMessage().GetReply().GetOutcome() == api.Outcome_OUTCOME_VERIFIED {
					leave()
					m.Bytes = nil
				}
			case m.Method == "Settle" && m.FromCaller == (trial%2 == 0) && !flipped.Swap(true):
				flip(m.Bytes, rand.New(rand.NewPCG(0, trial)))
			}
		}))
		id, s := fmt.Sprint(trial), usual(trial)
		given := chaos.Both(func(side int) chaos.Result { return w.submit([]context.Context{w.ctx, ctx}[side], side, id, s) })
		if len(w.wantSettled(id, given)) == 0 || !flipped.Load() {
			t.Errorf("trial %d: Alice's frame is lost, or no bit was flipped", trial)
		}
	}
}

// fuzzMessages appends a patch to one message of a live batch. Appended fields override the
// honest ones, so the message stays valid but for what the patch says.
func fuzzMessages(f *testing.F, matches func(*chaos.Message) bool, adjust func(*world), seeds ...proto.Message) {
	for i, seed := range seeds {
		patch, err := proto.Marshal(seed)
		must(f, err)
		f.Add(uint8(i), patch, false)
	}
	w := newWorld(f, withMaxWait(shortWait/4), withSetup(params.Parameters{MaxIterations: 10}), adjust, func(w *world) {
		w.stores[atAlice].Dir, w.stores[atBob].Dir, w.witness = "", "", nil
	})
	w.awaitReady()
	for side, role := range roles {
		w.clients[side] = w.dial(w.tap(w.socket(role)))
	}
	const messages = 24
	s, batches := draw(20_000, 3, 1), 0
	f.Fuzz(func(t *testing.T, skip uint8, patch []byte, replace bool) {
		if !slices.ContainsFunc(seeds, func(seed proto.Message) bool { return proto.Unmarshal(patch, proto.Clone(seed)) == nil }) {
			t.Skip("not protobuf, which flipped bits cover at less cost")
		}
		defer func(outer testing.TB) { w.t = outer }(w.t)
		w.t = t
		w.logs.TakeAll()
		var seen atomic.Int64
		patched, markPatched := context.WithCancel(t.Context())
		defer markPatched()
		w.hook.Store(new(func(m *chaos.Message) {
			if matches(m) && seen.Add(1) == int64(skip%messages)+1 {
				markPatched()
				if replace {
					m.Bytes = m.Bytes[:0]
				}
				m.Bytes = append(m.Bytes, patch...)
			}
		}))
		// A peer that lies can make both sides wait for each other, until a client leaves.
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		context.AfterFunc(patched, func() { time.AfterFunc(2*time.Second, cancel) })
		var given [2]chaos.Result
		for patched.Err() == nil { // a batch may be short of messages, or meet its short wait first
			if batches++; ctx.Err() != nil {
				t.Fatal("the message to patch never came")
			}
			given = chaos.Both(func(side int) chaos.Result { return w.submit(ctx, side, fmt.Sprint(batches), s) })
		}
		for i := range min(len(given[atAlice].Frames), len(given[atBob].Frames)) {
			if a, b := given[atAlice].Frames[i], given[atBob].Frames[i]; a.GetVerified() && b.GetVerified() && !bytes.Equal(a.GetKey(), b.GetKey()) {
				t.Errorf("frame %d has two keys", i)
			}
		}
		w.awaitIdle()
	})
}

func calls(method string, fromCaller bool) func(*chaos.Message) bool {
	return func(m *chaos.Message) bool {
		return m.Method == method && m.FromCaller == fromCaller && kindOf(m) != acknowledgement
	}
}

func FuzzBobsMessages(f *testing.F) {
	says := func(m *api.BobMessage) proto.Message { return &api.ExchangeRequest{Message: m} }
	fuzzMessages(f, calls("Exchange", true), func(*world) {},
		&api.ExchangeRequest{Attach: &api.Attach{Header: &api.Header{Samples: new(int64(5))}, Resume: true}, Received: 1},
		says(&api.BobMessage{Content: &api.BobMessage_PilotRequest{PilotRequest: &api.PilotRequest{Pairs: []uint32{1 << 31}}}}),
		says(&api.BobMessage{Content: &api.BobMessage_PilotResult{PilotResult: &api.PilotResult{SnrDb: 1, Notes: []*api.Note{{Kind: "k"}}}}}),
		says(pb.FromBob(&api.Opening{Samples: []float32{1e6, -1e6, 0}})),
		says(pb.FromBob(&api.Plan{Layers: 1, Repeats: 2, SnrDb: -200})),
		says(&api.BobMessage{Content: &api.BobMessage_End{End: &api.BatchEnd{Samples: 1<<63 - 1}}}),
		says(&api.BobMessage{Content: &api.BobMessage_Run{Run: &api.Run{Frame: 1, Lift: 160, Start: 1 << 40}}}),
		says(&api.BobMessage{Content: &api.BobMessage_Step{Step: &api.Step{Correlation: -1, Positions: []uint32{1}, Values: []byte{1}, Last: true}}}),
		says(&api.BobMessage{Content: &api.BobMessage_Close{Close: &api.Close{Frames: 1, NoteKinds: []string{"offset"}}}}),
		says(pb.FromBob(&api.FailedKey{Key: []byte{1}})), says(pb.FromBob(&api.Review{NoteKinds: []string{"slip"}})),
		says(pb.FromBob(&api.Calibration{Vacuum: 1, Syy: -1})), says(pb.FromBob(&api.Confirmation{Seed: []byte{1}})))
}

func FuzzAlicesMessages(f *testing.F) {
	says := func(m *api.AliceMessage) proto.Message { return &api.ExchangeResponse{Message: m} }
	fuzzMessages(f, calls("Exchange", false), func(*world) {},
		says(&api.AliceMessage{Content: &api.AliceMessage_Welcome{Welcome: &api.Welcome{Decoders: 1 << 30, Header: &api.Header{SnrDb: new(199.0)}}}}),
		says(&api.AliceMessage{Content: &api.AliceMessage_PilotSamples{PilotSamples: &api.PilotSamples{Samples: []float32{1e38}}}}),
		says(pb.FromAlice(&api.Sounding{SnrLevel: 4095})),
		says(&api.AliceMessage{Content: &api.AliceMessage_End{End: &api.BatchEnd{Samples: 1}}}),
		says(&api.AliceMessage{Content: &api.AliceMessage_Reply{Reply: &api.Reply{Outcome: 2, SnrLevel: 4095, IterationLevel: 15}}}),
		says(&api.AliceMessage{Content: &api.AliceMessage_Reply{Reply: &api.Reply{Frame: 1, Step: 1, Outcome: 1}}}),
		&api.ExchangeResponse{Received: 99, Sent: 1},
		says(pb.FromAlice(&api.Review{NoteKinds: []string{"slip"}})), says(pb.FromAlice(&api.Estimate{Sxx: 1, SecretBits: 1 << 60})),
		says(pb.FromAlice(&api.Seed{Bits: []byte{1}})), says(pb.FromAlice(&api.Confirmation{MaskedHash: 1})))
}

func FuzzWorkersMessages(f *testing.F) {
	fuzzMessages(f, func(m *chaos.Message) bool { return m.Method == "Decode" }, func(w *world) { w.addWorker(nil) },
		&api.DecodeRequest{Repeats: 1 << 30, Attempt: -1, Dim: 3},
		&api.DecodeRequest{Content: &api.DecodeRequest_Greeting{Greeting: &api.Greeting{Parameters: &api.Parameters{Dim: 8}}}},
		&api.DecodeRequest{Content: &api.DecodeRequest_Run{Run: &api.SampledRun{Run: &api.Run{Frame: 1, Lift: 4096}}}},
		&api.DecodeRequest{Content: &api.DecodeRequest_Step{Step: &api.Step{Correlation: 1e-300, Last: true}}},
		&api.DecodeRequest{Content: &api.DecodeRequest_StalledStep{StalledStep: &api.Step{Number: 1}}},
		&api.DecodeResponse{Reply: &api.Reply{Outcome: 2}, Frame: &api.Frame{Verified: true, KeyBits: 8, Key: []byte{1}}, Iterations: -1})
}

func FuzzClientsMessages(f *testing.F) {
	fuzzMessages(f, calls("Reconcile", true), func(*world) {},
		header(&api.Header{Samples: new(int64(20_000)), SnrDb: new(-18.0), Layers: true}), header(&api.Header{Batch: "other"}),
		chunk(bytes.Repeat([]byte{0x7f}, 16)), &api.ReconcileRequest{Content: &api.ReconcileRequest_Float32Samples{Float32Samples: []byte{1, 2, 3, 4}}})
}
