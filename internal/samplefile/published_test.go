package samplefile

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func readPair(t *testing.T, alice, bob string, o Options, count int) (x, y []float64, snr float64) {
	t.Helper()
	x, errX := drain(Open(sharedFile(t, alice), o))
	y, errY := drain(Open(sharedFile(t, bob), o))
	if errX != nil || errY != nil || len(x) != count || len(y) != count {
		t.Fatalf("read %d (%v) and %d (%v) samples, want %d", len(x), errX, len(y), errY, count)
	}
	rho := stat.Correlation(x, y, nil)
	return x, y, rho * rho / (1 - rho*rho)
}

func TestQOSSTFilesHaveTheirPublishedStatistics(t *testing.T) {
	_, y, snr := readPair(t, "qosst_alice.npy", "qosst_bob.npz", Options{}, 100000)
	if variance, db := stat.Variance(y, nil), 10*math.Log10(snr); math.Abs(variance-223) > 1 || math.Abs(db+4.95) > 0.1 {
		t.Errorf("variance %.1f at %.2f dB, want 223 at -4.95 dB", variance, db)
	}
}
