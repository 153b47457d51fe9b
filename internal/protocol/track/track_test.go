package track_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/crossrot/crossrot/internal/lab/source"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/intake"
	"github.com/crossrot/crossrot/internal/protocol/track"
)

const (
	samples = 1 << 20
	dB      = -5
)

func drain(side *source.Side) []float32 {
	wide, narrow := make([]float64, samples), make([]float32, samples)
	_, _ = side.Read(wide)
	for i, v := range wide {
		narrow[i] = float32(v)
	}
	return narrow
}

// follow shows a tracker one chunk in sixteen of Bob's samples.
func follow(t *testing.T, text string, expectedDB float64, seed uint64) (*track.Model, source.Channel, intake.Window, []float32) {
	const chunk, stride = 64, 1024
	kind, err := source.ParseChannel(text)
	if err != nil {
		t.Fatal(err)
	}
	channel := kind.New(samples, dB, seed)
	alice, bob := channel.Sides()
	x, y, tracker := intake.Window{{Samples: drain(alice)}}, drain(bob), track.New(awgn.FromDB(expectedDB))
	for place := 0; place < samples; place += stride {
		tracker.Observe(int64(place), slices.Clone(y[place:][:chunk]), x)
	}
	return tracker.Fit(x), channel, x, y
}

// What the model makes of Alice's samples must explain Bob's, also those that the tracker never saw.
func TestModelExplainsUnseenSamples(t *testing.T) {
	for text, want := range map[string][]track.Kind{
		"steady": nil, "phase=70": {track.Phase}, "conj": {track.Conjugation}, "swap": {track.Conjugation},
		"lag=4096": {track.Lag}, "lag=-4096": {track.Lag}, "iqlag=1": {track.Lag}, "iqlag=-900": {track.Lag},
		"slip=1": {track.Slip}, "gaps=-4096": {track.Slip, track.Slip, track.Slip},
		"drift=120": {track.Drift}, "step=4": {track.Fading}, "head=2e5": {track.DeadRun},
	} {
		t.Run(text, func(t *testing.T) {
			const piece = 256
			model, channel, x, y := follow(t, text, dB, 1)
			turned, scratch := make([]float32, piece), make([]float32, piece+2)
			var explained, signal float64
			for place := int64(0); place < samples; place += piece {
				span := model.At(place)
				span.Turn(turned, place, span.Gain, x, scratch)
				for i, v := range turned {
					explained += float64(v * (2*y[place+int64(i)] - v))
				}
				if state := channel.At(place); math.Abs(float64(state.Lag[0])) < samples {
					signal += piece * awgn.FromDB(state.SNRdB)
				}
			}
			if share := explained / signal; share < 0.92 || share > 1.02 {
				t.Errorf("the model explains %.3f of the signal", share)
			}
			var kinds []track.Kind
			for _, finding := range model.Findings(samples) {
				if finding.Kind != track.Phase || text != "drift=120" { // a drift's first span has a phase
					kinds = append(kinds, finding.Kind)
				}
			}
			if !slices.Equal(kinds, want) {
				t.Errorf("found %+v, want the kinds %q", model.Findings(samples), want)
			}
		})
	}
}

func TestSteadyChannelsGetOneSpan(t *testing.T) {
	for seed := range uint64(8) {
		model, _, _, _ := follow(t, "steady", dB, seed)
		if len(model.Spans) != 1 || math.Abs(awgn.ToDB(model.Spans[0].SNR())-dB) > 0.3 || cmplx.Phase(model.Spans[0].Gain) != 0 {
			t.Errorf("seed %d: %+v", seed, model.Spans)
		}
	}
}

// A pilot that has seen only the quadrature that is in step expects a quarter of the power.
func TestLagOfOneQuadratureIsFoundBehindALowPilot(t *testing.T) {
	model, _, _, _ := follow(t, "iqlag=7", dB-7, 1)
	if got := awgn.ToDB(model.At(samples / 2).SNR()); math.Abs(got-dB) > 0.3 {
		t.Errorf("the SNR is %.1f dB: %+v", got, model.Spans)
	}
}

func TestManySlipsAreFollowed(t *testing.T) {
	const slips = 20
	channel := source.Channel{Samples: samples, At: func(sample int64) source.State {
		lag := 3 * (sample * (slips + 1) / samples)
		return source.State{SNRdB: dB, Lag: [2]int64{lag, lag}}
	}}
	alice, bob := channel.Sides()
	x, y, tracker := intake.Window{{Samples: drain(alice)}}, drain(bob), track.New(awgn.FromDB(dB))
	for place := 0; place < samples; place += 1024 {
		tracker.Observe(int64(place), y[place:][:64], x)
	}
	if model := tracker.Fit(x); model.At(samples - 1).Lag[0] != 6*slips {
		t.Errorf("the last lag is wrong: %+v", model.Spans)
	}
}

func TestSlipsBeyondTheNotesAreCounted(t *testing.T) {
	var model track.Model
	for i := range 21 {
		model.Spans = append(model.Spans, track.Span{Start: int64(i) * samples, Alignment: track.Alignment{Lag: [2]int{2 * i, 2 * i}}, Gain: 1, Noise: 1})
	}
	if found := model.Findings(21 * samples); len(found) != 17 || !strings.Contains(found[16].Text, "4 more slips") {
		t.Errorf("%+v", found)
	}
}

// A listener may know a lag that Alice has not found.
func TestMeanSNRCountsADeadRunAsLive(t *testing.T) {
	model, _, _, _ := follow(t, "slip=50000", dB, 2)
	if got := awgn.ToDB(model.MeanSNR(samples, samples)); math.Abs(got-dB) > 0.3 {
		t.Errorf("%.1f dB", got)
	}
}

func TestSlipsAreNamedWithTheirPlace(t *testing.T) {
	const tolerance = 1e5
	for symbols, want := range map[int]track.Kind{3: track.Slip, -4096: track.Slip, 50_000: track.DeadRun} {
		model, _, _, _ := follow(t, fmt.Sprint("slip=", symbols), dB, 2)
		found := model.Findings(samples)
		if len(found) != 1 || found[0].Kind != want || math.Abs(float64(found[0].Place-samples/2)) > tolerance {
			t.Fatalf("a slip of %d symbols: %+v", symbols, found)
		}
		if size := fmt.Sprintf("by %d samples", 2*max(symbols, -symbols)); want == track.Slip && !strings.Contains(found[0].Text, size) {
			t.Errorf("%q does not say %q", found[0].Text, size)
		}
	}
}

// The drift is too slow for any one fit, which sees an eighth of the batch.
func TestASlowDriftShowsAgainstTheForgottenSamples(t *testing.T) {
	const chunk, seen = 1 << 14, samples / 8
	for radians, want := range map[float64]bool{0: false, 0.1: true} {
		x, y := make([]float32, samples), make([]float32, samples)
		source.Draw(x, y, 1, source.Stream(1, "samples", 0))
		for i := 0; i < samples; i += 2 {
			z := complex(float64(y[i]), float64(y[i+1])) * cmplx.Rect(1, radians*float64(i)/samples)
			y[i], y[i+1] = float32(real(z)), float32(imag(z))
		}
		tracker, window := track.New(1), intake.Window{{Samples: x}}
		for place := int64(0); place < samples; place += chunk {
			tracker.Forget(place - seen)
			tracker.Observe(place, y[place:][:chunk], window)
			if tracker.Fit(window); !tracker.Steady() {
				t.Fatalf("one fit sees a drift of %v", radians)
			}
		}
		if tracker.Changed() != want {
			t.Errorf("after a drift of %v, the channel has changed: %v", radians, !want)
		}
	}
}
