package recording_test

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/recording"
)

// samples come in pieces of an odd length, so that they end inside symbols.
func samples(x []float64) recording.Input {
	return recording.Input{Read: func(dst []float64) (int, error) {
		n := copy(dst[:min(len(dst), 999)], x)
		if x = x[n:]; n == 0 {
			return 0, io.EOF
		}
		return n, nil
	}}
}

// alone describes one recording without the other.
func alone(k recording.Kind, in recording.Input) (*pb.Recording, error) {
	if k == recording.Dark {
		return darkAfter(recording.Input{}, in)
	}
	var block pb.KeyBlock
	err := recording.Describe(&block, in, recording.Input{})
	return block.GetVacuum(), err
}

func darkAfter(vacuum, dark recording.Input) (*pb.Recording, error) {
	var block pb.KeyBlock
	err := recording.Describe(&block, vacuum, dark)
	return block.GetDark(), err
}

func noise(n int) []float64 {
	random, x := rand.New(rand.NewPCG(1, 2)), make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}

func TestTheFiguresAreThoseOfTheTwoQuadratures(t *testing.T) {
	x := noise(20_000)
	var p, q []float64
	for i := 0; i < len(x); i += 2 {
		x[i], x[i+1] = 5000+3*x[i], -70+x[i]+2*x[i+1]
		p, q = append(p, x[i]), append(q, x[i+1])
	}
	got, err := alone(recording.Vacuum, samples(x))
	if err != nil {
		t.Fatal(err)
	}
	a, b := stat.Variance(p, nil), stat.Variance(q, nil)
	if got.GetSamples() != 20_000 || math.Abs(got.GetVariance()*(1+got.GetImbalance())/a-1) > 1e-9 ||
		math.Abs(got.GetVariance()*(1-got.GetImbalance())/b-1) > 1e-9 || math.Abs(got.GetCorrelation()-stat.Correlation(p, q, nil)) > 1e-9 {
		t.Errorf("got %v for variances of %v and %v", got, a, b)
	}
}

func TestAWanderingOffsetIsNotTakenForNoise(t *testing.T) {
	x := noise(2<<20 + 1)
	for i := range x {
		x[i] += float64(i >> 20)
	}
	if got, err := alone(recording.Vacuum, samples(x)); err != nil || math.Abs(got.GetVariance()-1) > 0.005 {
		t.Errorf("got %v, %v; want a variance of 1", got, err)
	}
}

func TestAnIdealDetectorHasNoDarkNoise(t *testing.T) {
	got, err := alone(recording.Dark, samples(slices.Repeat([]float64{0.1}, 1000)))
	if err != nil || got.GetVariance() != 0 || got.GetImbalance() != 0 || got.GetCorrelation() != 0 {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestEachFaultIsNamed(t *testing.T) {
	with := func(v float64) []float64 { return append(noise(10_000), v) }
	for cause, x := range map[string][]float64{
		"has 0 samples": nil, "has 3 samples": noise(3), "NaN": with(math.NaN()), "infinite": with(math.Inf(-1)), "too large": with(1e200),
		"glitch": with(10), "constant": slices.Repeat([]float64{1, 0, -1, 0}, 10),
	} {
		if _, err := alone(recording.Vacuum, samples(x)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if _, err := alone(recording.Dark, recording.Input{Read: func([]float64) (int, error) { return 0, io.ErrClosedPipe }}); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v, want the reader's error", err)
	}
}

func TestOnlyAnInfiniteLengthIsExact(t *testing.T) {
	if got, err := alone(recording.Dark, recording.Input{Variance: 2, Length: math.Inf(1)}); err != nil || !got.GetExact() || got.GetSamples() != 0 {
		t.Errorf("got %v, %v", got, err)
	}
	if got, err := alone(recording.Dark, recording.Input{Variance: 2, Length: 1e6}); err != nil || got.GetExact() || got.GetSamples() != 1e6 || got.GetVariance() != 2 {
		t.Errorf("got %v, %v", got, err)
	}
	if got, err := alone(recording.Dark, recording.Input{Length: math.Inf(1)}); err != nil || !got.GetExact() {
		t.Errorf("an ideal detector gave %v, %v", got, err)
	}
	for _, bad := range [][2]float64{{1, 0}, {1, 1}, {1, 2.5}, {1, math.NaN()}, {1, math.Inf(-1)}, {1, 1e19}, {-1, 9}, {math.NaN(), 9}, {math.Inf(1), 9}} {
		if _, err := alone(recording.Dark, recording.Input{Variance: bad[0], Length: bad[1]}); err == nil {
			t.Errorf("%v is taken", bad)
		}
	}
}
