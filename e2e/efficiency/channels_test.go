package efficiency

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/crossrot/crossrot/internal/daemon/inproc"
	"github.com/crossrot/crossrot/internal/lab/source"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/pkg/client"
)

var channelBatches = flag.Int("batches", 1, "batches on each channel; the manual's figures are means of 5")

// A channelCase holds a row of docs/channels.md: net key bits over the capacity with the channel known.
type channelCase struct {
	channel string
	dB      float64
	samples int64
	// least bounds the mean of five batches.
	least float64
	// note is the kind that must name what the channel did.
	note string
	slow bool
}

func channelCases() []channelCase {
	cases := []channelCase{
		{"head", -10, 5e6, 0.90, "dead_run", false},
		{"burst", -10, 5e6, 0.90, "dead_run", false},
		{"fade", -10, 5e6, 0.90, "fading", true},
		{"step", -5, 4e6, 0.90, "fading", true},
		{"step", -13, 3.6e7, 0.90, "fading", true}, // in long frames
		{"fade", -13, 3.6e7, 0.90, "fading", true},
		{"drift=180", -13, 3.6e7, 0.90, "phase_drift", true},
		{"slip", -10, 5e6, 0.90, "slip", true},
		{"gaps", -10, 5e6, 0.90, "slip", false},
		{"phase=20", -10, 3e6, 0.90, "phase", true},
		{"phase=45", -10, 3e6, 0.90, "phase", true},
		{"phase=90", -10, 3e6, 0.90, "phase", true},
		{"drift=60", -10, 5e6, 0.90, "phase_drift", true},
		{"drift=180", -10, 5e6, 0.90, "phase_drift", true},
		{"lag", -3, 4e5, 0.90, "lag", false},
		{"swap", -3, 4e5, 0.90, "conjugation", false},
		{"conj", -3, 4e5, 0.90, "conjugation", false},
		{"iqlag", -3, 4e5, 0.90, "lag", false},
		{"head", 6, 2e6, 0.86, "dead_run", false},
		{"head=9.55e5", -10, 3e6, 0.80, "dead_run", true},
		{"head=1.05e6", 6, 2e6, 0.92, "dead_run", false},
		{"gaps", 6, 2e6, 0.88, "slip", true},
		{"steady", 10, 1e6, 0.90, "", false},
		{"steady", -23, 3e7, 0.94, "", true},
		{"steady", -27, 1e8, 0.92, "", true},
	}
	for dB := range 16 {
		cases = append(cases, channelCase{"steady", float64(dB), 2e6, 0.95, "", true})
	}
	return cases
}

func newChannel(t *testing.T, text string, samples int64, dB float64, seed int) source.Channel {
	kind, err := source.ParseChannel(text)
	if err != nil {
		t.Fatal(err)
	}
	return kind.New(samples, dB, uint64(seed))
}

// keep runs a batch, and returns the share of the channel's capacity that became net key.
func keep(t *testing.T, channel source.Channel) (float64, result) {
	alice, bob := channel.Sides()
	r := reconcile(t, params.Parameters{}, nil, alice, bob)
	return float64(r.KeyBits-r.DisclosedBits) / channel.CapacityBits(), r
}

func TestChannelsKeepTheEfficiency(t *testing.T) {
	if testing.Short() {
		t.Skip("takes many frames")
	}
	// One batch alone may fall this far below a bound on the mean.
	batches, slack := *channelBatches, 0.03
	if batches >= 5 {
		slack = 0
	}
	for _, c := range channelCases() {
		t.Run(fmt.Sprintf("%s at %g dB", c.channel, c.dB), func(t *testing.T) {
			if c.slow && !*full {
				t.Skip("needs -full")
			}
			var mean float64
			for seed := range batches {
				kept, r := keep(t, newChannel(t, c.channel, c.samples, c.dB, seed))
				if mean += kept / float64(batches); c.note != "" && !slices.Contains(noteKinds(t, r), c.note) {
					t.Errorf("batch %d has no note of the kind %s: %+v", seed, c.note, r.Notes)
				}
			}
			if t.Logf("%d samples: %.4f", c.samples, mean); mean < c.least-slack {
				t.Errorf("want %.2f or more", c.least-slack)
			}
		})
	}
}

// Each seed draws a lag, a phase, a drift and a depth of fading. The pair compares the two keys.
func TestMixedChannelsKeepTheEfficiency(t *testing.T) {
	if testing.Short() {
		t.Skip("takes many frames")
	}
	batches := 4 * *channelBatches
	var kept []float64
	var mean float64
	for seed := range batches {
		share, _ := keep(t, newChannel(t, "mixed", 3e6, []float64{-10, -5, -2, 3}[seed%4], seed))
		kept, mean = append(kept, share), mean+share/float64(batches)
	}
	if t.Logf("mean %.4f, lowest %.4f", mean, slices.Min(kept)); mean < 0.88 || slices.Min(kept) < 0.8 {
		t.Errorf("the batches kept %.3f", kept)
	}
}

func TestUnrelatedSamplesAreRefused(t *testing.T) {
	pair := startPair(t, params.Parameters{})
	defer pair.Close()
	// Were all these samples read, the test would not end.
	alice, bob := newChannel(t, "head=1e12", 1e12, 0, 1).Sides()
	header := client.Batch{ID: "test", Layers: true}
	_, err := pair.Reconcile(t.Context(), inproc.Party{Batch: header, Samples: alice}, inproc.Party{Batch: header, Samples: bob})
	if err == nil || !strings.Contains(err.Error(), "unrelated") {
		t.Errorf("the batch ended with %v", err)
	}
}
