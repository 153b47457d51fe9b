package efficiency

import (
	"cmp"
	"io"
	"math"
	"testing"

	"github.com/crossrot/crossrot/pkg/api"

	"github.com/crossrot/crossrot/internal/cli/report"
	"github.com/crossrot/crossrot/internal/daemon/inproc"
	"github.com/crossrot/crossrot/internal/lab/source"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/pkg/client"
)

// batch is a simulated batch. The samples follow from the seed; keys, masks and pilots do not.
type batch struct {
	setup   params.Parameters
	samples int64
	dB      float64
	// driftDB is how far the SNR moves from start to end, around dB.
	driftDB              float64
	aliceScale, bobScale float64
	givenDB              *float64
	seed                 uint64
}

// side computes a side's samples from two independent streams of normal numbers.
type side struct {
	batch
	signal, noise *source.Source
	isBob         bool
	read          int64
}

func (b batch) side(isBob bool) *side {
	signal, _ := source.NewSources(b.samples, 0, 2*b.seed)
	noise, _ := source.NewSources(b.samples, 0, 2*b.seed+1)
	return &side{batch: b, signal: signal, noise: noise, isBob: isBob}
}

func (s *side) Read(dst []float64) (int, error) {
	n, _ := s.signal.Read(dst)
	if n == 0 {
		return 0, io.EOF
	}
	gain, noise, scale := 1.0, make([]float64, n), cmp.Or(s.aliceScale, 1)
	if s.isBob {
		_, _ = s.noise.Read(noise)
		along := (float64(s.read)+float64(n)/2)/float64(s.samples) - 0.5
		gain, scale = math.Sqrt(awgn.FromDB(s.dB+along*s.driftDB)), cmp.Or(s.bobScale, 1)
	}
	for i := range n {
		dst[i] = scale * (gain*dst[i] + noise[i])
	}
	s.read += int64(n)
	return n, nil
}

func (b batch) run(t *testing.T) result {
	t.Helper()
	return reconcile(t, b.setup, b.givenDB, b.side(false), b.side(true))
}

// result is a batch's summary and its frames.
type result struct {
	report.Report
	frames []frame
}

func startPair(t *testing.T, p params.Parameters) *inproc.Pair {
	t.Helper()
	s, err := params.New(p)
	if err != nil {
		t.Fatal(err)
	}
	pair, err := inproc.StartPair(s, 0)
	if err != nil {
		t.Fatal(err)
	}
	return pair
}

// reconcile fails the test unless the keys match and every frame is verified.
func reconcile(t *testing.T, p params.Parameters, givenDB *float64, alice, bob client.Source) result {
	t.Helper()
	pair := startPair(t, p)
	defer pair.Close()
	header := client.Batch{ID: "test", SNRdB: givenDB, Layers: true}
	var frames []frame
	keep := func(f *api.Frame) error {
		capacity := float64(f.GetSamples()) * awgn.Capacity(awgn.FromDB(f.GetSnrDb()))
		frames = append(frames, frame{float64(f.GetKeyBits() - f.GetDisclosedBits()), capacity})
		return nil
	}
	summary, err := pair.Reconcile(t.Context(), inproc.Party{Batch: header, Samples: alice}, inproc.Party{Batch: header, Samples: bob, Key: keep})
	if err != nil {
		t.Fatal(err)
	}
	if summary.GetFramesFailed() > 0 || summary.GetKeyBits() == 0 {
		t.Fatalf("frames failed: %v", summary)
	}
	return result{report.New(summary), frames}
}

// noteKinds leaves out the note on lost capacity, once it has checked that it is there when it is due.
func noteKinds(t *testing.T, r result) (kinds []string) {
	t.Helper()
	noted := false
	for _, note := range r.Notes {
		switch note.Kind {
		case "lost_capacity":
			noted = true
		case "undetected": // any batch with little key has it
		default:
			kinds = append(kinds, note.Kind)
		}
	}
	if noted != (r.AllSamplesEfficiency < 0.95) {
		t.Errorf("at an efficiency of %.4f, the notes are %+v", r.AllSamplesEfficiency, r.Notes)
	}
	return kinds
}
