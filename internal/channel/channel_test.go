package channel

import (
	"errors"
	"io"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// The ceilings on efficiency, in per cent, from a separate numerical integration.
func TestBinaryCapacityGivesTheKnownCeilings(t *testing.T) {
	for _, c := range []struct {
		rate    float64
		dim     int
		ceiling float64
	}{{0.02, 1, 97.40}, {0.02, 8, 99.66}, {0.1, 2, 94.10}, {0.2, 8, 96.94}, {0.2, 64, 99.39}, {0.5, 1, 58.13}, {0.5, 512, 96.86}} {
		low, high := 0.0, 10.0
		for range 40 {
			if middle := (low + high) / 2; BinaryCapacity(middle, c.dim) < c.rate {
				low = middle
			} else {
				high = middle
			}
		}
		if got := 100 * c.rate / Capacity(low); math.Abs(got-c.ceiling) > 0.03 {
			t.Errorf("rate %v at dimension %d: ceiling %.2f, want %.2f", c.rate, c.dim, got, c.ceiling)
		}
	}
}

func TestUnits(t *testing.T) {
	for name, c := range map[string][2]float64{
		"FromDB": {FromDB(-10), 0.1}, "ToDB": {ToDB(100), 20},
		"Capacity": {Capacity(3), 1}, "SNROfCapacity": {SNROfCapacity(1), 3},
		"Correlation": {Correlation(1.0 / 3), 0.5}, "SNROfCorrelation": {SNROfCorrelation(0.5), 1.0 / 3},
		"NetEfficiency": {NetEfficiency(90, 100, 3), 0.9},
	} {
		if math.Abs(c[0]-c[1]) > 1e-12 {
			t.Errorf("%s gives %v, want %v", name, c[0], c[1])
		}
	}
}

func readAll(s *Source, chunk int) (all []float64) {
	for buffer := make([]float64, chunk); ; {
		n, err := s.Read(buffer)
		if all = append(all, buffer[:n]...); errors.Is(err, io.EOF) {
			return all
		}
	}
}

func TestSourcesHaveTheirSNRHoweverTheyAreRead(t *testing.T) {
	const samples = 200_001
	alice, bob := NewSources(samples, 1.0/3, 1)
	x, y := readAll(alice, 1001), readAll(bob, 70_000)
	if len(x) != samples || len(y) != samples {
		t.Fatalf("read %d and %d samples", len(x), len(y))
	}
	if rho := stat.Correlation(x, y, nil); math.Abs(rho-0.5) > 0.01 {
		t.Errorf("correlation %v, want 0.5", rho)
	}
	if other, _ := NewSources(samples, 1.0/3, 2); slices.Equal(readAll(other, 1001), x) {
		t.Error("another seed gives the same samples")
	}
}
