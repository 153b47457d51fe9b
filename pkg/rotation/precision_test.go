package rotation_test

import (
	"math"
	"testing"

	"github.com/crossrot/crossrot/pkg/rotation"
)

// lostSNR is the share that a noiseless run loses when its coefficients and norms are rounded further.
func lostSNR(t *testing.T, coefficientBits, normBits int) float64 {
	const dim, samples = 16, 1 << 16
	r, err := rotation.New(rotation.Config{Dim: dim})
	if err != nil {
		t.Fatal(err)
	}
	random := rotation.NewSeededRandom([32]byte{1})
	coefficientCount, normCount := r.Sizes(samples)
	y, soft, bits := make([]float32, samples), make([]float32, samples), make([]byte, samples/8)
	coefficients, norms := make([]byte, coefficientCount), make([]float32, normCount)
	random.Normals(y)
	if err := r.Rotate(coefficients, norms, y, bits, random); err != nil {
		t.Fatal(err)
	}
	step := 127 / float64(int(1)<<(coefficientBits-1)-1)
	for i, c := range coefficients {
		coefficients[i] = byte(int8(math.Round(math.Round(float64(int8(c))/step) * step)))
	}
	// A norm is within 3 of its mean, 4, for all but one block in 10⁴.
	step = 6 / math.Exp2(float64(normBits))
	for i, norm := range norms {
		norms[i] = float32(math.Round(float64(norm)/step) * step)
	}
	if err := r.Correlate(soft, coefficients, norms, y); err != nil {
		t.Fatal(err)
	}
	// Every bit is 0, so the soft values add up to the inner product of the samples and of what Alice makes of them.
	var product, got, want float64
	for _, norm := range norms {
		got += float64(norm * norm)
	}
	for i, v := range y {
		product, want = product+float64(soft[i]), want+float64(v*v)
	}
	return 1 - product*product/(got*want)
}

// docs/performance.md has these figures.
func TestWhatFewerBitsWouldCost(t *testing.T) {
	for _, c := range []struct {
		coefficientBits, normBits int
		lost                      float64
	}{{8, 24, 3e-5}, {6, 24, 6e-4}, {5, 24, 2.2e-3}, {4, 24, 1e-2}, {8, 8, 3e-5}, {8, 4, 8e-4}} {
		if lost := lostSNR(t, c.coefficientBits, c.normBits); math.Abs(lost/c.lost-1) > 0.25 {
			t.Errorf("coefficients of %d bits and norms of %d lose %.5f of the SNR, not %.5f", c.coefficientBits, c.normBits, lost, c.lost)
		}
	}
}
