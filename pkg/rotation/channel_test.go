package rotation

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// The same Q is applied to several random vectors, and must keep all their lengths and angles. Up to d = 24 they span
// the space; beyond, a map that is not orthogonal passes with probability zero.
func TestMapIsOrthogonal(t *testing.T) {
	const probes = 24
	forEach(t, everyConfig(), func(t *testing.T, r *Rotation, random *Random) {
		dim, tolerance := r.config.Dim, 1e-5
		if r.config.Scheme == Householder {
			tolerance = 0.02 // its rows are rounded one by one
		}
		m := rotate(t, r, normals(random, dim), randomKey(random, dim), random)
		m = message{bytes.Repeat(m.coefficients, probes), slices.Repeat([]float32{float32(math.Sqrt(float64(dim)))}, probes)}
		x := normals(random, probes*dim)
		before := slices.Collect(slices.Chunk(widened(x), dim))
		after := slices.Collect(slices.Chunk(widened(correlate(t, r, m, x)), dim))
		for i := range probes {
			for j := range i + 1 {
				change := floats.Dot(after[i], after[j]) - floats.Dot(before[i], before[j])
				if change /= floats.Norm(before[i], 2) * floats.Norm(before[j], 2); !(math.Abs(change) < tolerance) {
					t.Fatalf("the inner product of vectors %d and %d changes by %.2g", i, j, change)
				}
			}
		}
	})
}

// checkOnKey checks that the norms are ‖y‖ and that Q·y = (‖y‖/√d)·s, as closely as int8 allows.
func checkOnKey(t interface{ Fatalf(string, ...any) }, c Config, m message, y []float32, key []byte, got []float64) {
	for i, b := range twinBlocks(c, len(y)) {
		norm := floats.Norm(b.of(y), 2)
		if !(math.Abs(float64(m.norms[i])/norm-1) < 1e-6) {
			t.Fatalf("block %d has norm %g, not %g", i, m.norms[i], norm)
		}
		want := scaled(norm*norm/float64(b.dim), keySigns(key, b.start, b.dim))
		if miss := relativeError(got[b.start:][:b.dim], want); !(miss < 0.025) {
			t.Fatalf("block %d misses its key by %.2g", i, miss)
		}
	}
}

func TestBobsSamplesLandOnTheKey(t *testing.T) {
	forEach(t, everyConfig(), func(t *testing.T, r *Rotation, random *Random) {
		n := 17 * r.config.Dim // a full tile, and one block
		y, key := normals(random, n), randomKey(random, n)
		m := rotate(t, r, y, key, random)
		checkOnKey(t, r.config, m, y, key, widened(correlate(t, r, m, y)))
	})
}

func TestRoundingCostsLittleSNR(t *testing.T) {
	list := slices.Concat(classicConfigs, configs(Sealed, 64, 1024), configs(Cross, 64, 1024), configs(Householder, 64))
	forEach(t, list, func(t *testing.T, r *Rotation, random *Random) {
		const n = 1 << 15
		y, key := normals(random, n), randomKey(random, n)
		got, loss := correlate(t, r, rotate(t, r, y, key, random), y), 0.0
		for _, b := range twinBlocks(r.config, n) {
			cosine := floats.Dot(unit(b.of(got)), unit(keySigns(key, b.start, b.dim)))
			loss += (1 - cosine*cosine) * float64(b.dim) / n
		}
		limit := 1e-4
		if r.config.Dim > 64 {
			limit = 3e-4
		}
		if !(loss < limit) {
			t.Errorf("%.2g of the SNR is lost; want under %g", loss, limit)
		}
	})
}

// miscalibration compares the wrong bits with the number that the LLRs predict, among weak, middling and strong LLRs
// and weighted by strength. It returns the largest gap, in standard deviations.
func miscalibration(llrs, signs []float64) (worst float64) {
	var gap, variance [4]float64
	for i, llr := range llrs {
		strength := math.Abs(llr)
		p := 1 / (1 + math.Exp(strength))
		surprise := (1-math.Copysign(1, llr)*signs[i])/2 - p
		bin := min(int(strength), 2)
		gap[bin] += surprise
		variance[bin] += p * (1 - p)
		gap[3] += strength * surprise
		variance[3] += strength * strength * p * (1 - p)
	}
	for i := range gap {
		worst = max(worst, math.Abs(gap[i])/math.Sqrt(variance[i]+1))
	}
	return worst
}

// checkCalibration sends n samples through a channel in which no gain or variance is 1. The same check must reject
// LLRs that are wrong by the given factor.
func checkCalibration(t *testing.T, r *Rotation, random *Random, n int, snr, wrongBy float64) {
	const gain, aliceDeviation = 0.4, 3.0
	noise, source := gain*aliceDeviation/math.Sqrt(snr), rand.New(random)
	x, y, key := make([]float32, n), make([]float32, n), randomKey(random, n)
	for i := range x {
		x[i] = float32(aliceDeviation * source.NormFloat64())
		y[i] = float32(gain*float64(x[i]) + noise*source.NormFloat64())
	}
	llrs := scaled(2*gain/(noise*noise), widened(correlate(t, r, rotate(t, r, y, key, random), x)))
	signs := keySigns(key, 0, n)
	if gap := miscalibration(llrs, signs); !(gap < 4.5) {
		t.Errorf("the errors are %.1f standard deviations from what the LLRs predict", gap)
	}
	if gap := miscalibration(scaled(wrongBy, llrs), signs); gap < 4.5 {
		t.Errorf("LLRs that are %g times too large pass too", wrongBy)
	}
	// LLRs of zero would be calibrated as well. These must carry the whole SNR.
	if ratio := floats.Dot(llrs, signs) / float64(n) / (2 * snr); !(math.Abs(ratio-1) < 5*math.Sqrt((2+1/snr)/float64(n))) {
		t.Errorf("the mean LLR is %.3f of 2·SNR", ratio)
	}
}

func TestLLRsAreCalibrated(t *testing.T) {
	forEach(t, everyConfig(), func(t *testing.T, r *Rotation, random *Random) {
		checkCalibration(t, r, random, 1<<14/r.config.Dim*r.config.Dim, 1, 1.2)
	})
}

func TestLLRsAreCalibratedAtLowSNR(t *testing.T) {
	if testing.Short() {
		t.Skip("takes two million samples a scheme")
	}
	forEach(t, []Config{{Scheme: Sealed, Dim: 64}, {Scheme: Cross, Dim: 64}, {Scheme: Classic, Dim: 8}, {Scheme: Householder, Dim: 16}},
		func(t *testing.T, r *Rotation, random *Random) { checkCalibration(t, r, random, 1<<21, 0.029, 1.04) })
}
