package condition

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func normals(seed uint64, n int) []float64 {
	random := rand.New(rand.NewPCG(seed, 1))
	x := make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}

// mapped returns f of every index and value of x.
func mapped(x []float64, f func(i int, v float64) float64) []float64 {
	y := make([]float64, len(x))
	for i, v := range x {
		y[i] = f(i, v)
	}
	return y
}

type outcome struct {
	samples  []float64
	bits     float64
	findings []Finding
	err      error
}

func runBob(x []float64) outcome {
	bob := NewBob(rand.NewPCG(7, 7))
	dst := make([]float32, len(x))
	bits, err := bob.Condition(dst, slices.Clone(x))
	return outcome{widen(dst), bits, bob.Findings(), err}
}

func widen(y []float32) []float64 {
	x := make([]float64, len(y))
	for i, v := range y {
		x[i] = float64(v)
	}
	return x
}

// expect fails unless Bob accepted the samples with exactly these findings.
func (o outcome) expect(t *testing.T, want ...Kind) {
	t.Helper()
	if o.err != nil {
		t.Fatalf("refused: %v", o.err)
	}
	if !slices.Equal(o.kinds(), want) {
		t.Fatalf("findings are %v, want kinds %v", o.findings, want)
	}
	if mean, variance := stat.MeanVariance(o.samples, nil); !(math.Abs(variance+mean*mean-1) < 0.04) {
		t.Fatalf("power is %g, want 1", variance+mean*mean)
	}
}

func (o outcome) kinds() []Kind {
	var kinds []Kind
	for _, f := range o.findings {
		kinds = append(kinds, f.Kind)
	}
	return kinds
}

func (o outcome) mentions(t *testing.T, text string) {
	t.Helper()
	if !slices.ContainsFunc(o.findings, func(f Finding) bool { return strings.Contains(f.Text, text) }) {
		t.Errorf("findings %v do not mention %q", o.findings, text)
	}
}

func TestOrdinaryNoiseIsOnlyScaled(t *testing.T) {
	for _, n := range []int{minStretch, 5000, 5001, 1<<19 + 1} {
		x := normals(uint64(n), n)
		for _, factor := range []float64{1e-150, 1e-6, 1, -1, 1e6, 1e150} {
			got := runBob(mapped(x, func(_ int, v float64) float64 { return v * factor }))
			got.expect(t)
			if got.bits != 0 {
				t.Errorf("%d samples times %g: charged %g bits", n, factor, got.bits)
			}
			gain := math.Copysign(1/math.Sqrt(stat.MomentAbout(2, x, 0, nil)), factor)
			for i, v := range got.samples {
				if math.Abs(v-gain*x[i]) > 1e-6 {
					t.Fatalf("%d samples times %g: sample %d is %g, want %g", n, factor, i, v, gain*x[i])
				}
			}
		}
	}
}

func TestIntegersAreDithered(t *testing.T) {
	got := runBob(mapped(normals(1, 50000), func(_ int, v float64) float64 { return math.Round(20*v) + 2048 }))
	got.expect(t, Offset, Dither)
	got.mentions(t, "a grid of 20 steps")
}
