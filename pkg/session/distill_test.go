package session_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/crossrot/crossrot/pkg/session"
)

// fibre draws a heterodyne link with T = 0.8, no excess noise, V_A = 4, η = 0.65 and v_el = 0.07.
// Bob's unit is a thousandth of the shot noise's deviation.
func fibre(count int) (x, y, vacuum, dark []float32) {
	random := rand.New(rand.NewPCG(3, 0))
	noise := func(variance float64) float64 { return math.Sqrt(variance) * random.NormFloat64() }
	for range count {
		signal := noise(4)
		x, y = append(x, float32(signal)), append(y, float32(1000*(math.Sqrt(0.65*0.8/2)*signal+noise(1.07))))
		vacuum, dark = append(vacuum, float32(1000*noise(1.07))), append(dark, float32(1000*noise(0.07)))
	}
	return x, y, vacuum, dark
}

func ExampleDistill() {
	x, y, vacuum, dark := fibre(2_000_000)
	secret, err := session.Distill(context.Background(), x, y, session.Devices{
		Detector: "heterodyne", VA: 4, Eta: 0.65,
		Vacuum: session.Recording{Samples: vacuum}, Dark: session.Recording{Samples: dark},
	}, session.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: transmittance %.1f, and key: %v\n", secret.Status, secret.Transmittance, len(secret.Key) > 0)
	// Output: ok: transmittance 0.8, and key: true
}

func exactDevices() session.Devices {
	return session.Devices{
		Detector: "heterodyne", VA: 4, Eta: 0.65, Epsilon: 0.01,
		Vacuum: session.Recording{Variance: 1.07e6, Length: math.Inf(1)}, Dark: session.Recording{Variance: 0.07e6, Length: math.Inf(1)},
	}
}

func TestTwoSidesThatEachKnowTheirDevicesGetOneSecretKey(t *testing.T) {
	x, y, _, _ := fibre(300_000)
	ends, bobsDevices := unbuffered(), exactDevices()
	bobsDevices.VA = 0
	var alices session.Secret
	var alicesErr error
	var running sync.WaitGroup
	running.Go(func() {
		alices, alicesErr = session.DistillAlice(t.Context(), x, ends[0], session.Devices{VA: 4}, session.Options{})
	})
	bobs, err := session.DistillBob(t.Context(), y, ends[1], bobsDevices, session.Options{})
	running.Wait()
	if err := errors.Join(alicesErr, err); err != nil {
		t.Fatal(err)
	}
	counts := bobs.Reconciliation
	if !bytes.Equal(alices.Key, bobs.Key) || int64(len(bobs.Key)) != (bobs.Bits+7)/8 || counts.Key != nil ||
		float64(bobs.Bits) > float64(counts.KeyBits-counts.DisclosedBits)-float64(counts.VerifiedSamples)*bobs.HolevoPerSample {
		t.Errorf("%d and %d bytes for %d secret bits, from %d key bits", len(alices.Key), len(bobs.Key), bobs.Bits, counts.KeyBits)
	}
	if math.Abs(bobs.Transmittance-0.8) > 0.02 || math.Abs(bobs.ExcessNoise) > 0.05 || math.Abs(bobs.ElectronicNoise-0.07) > 1e-6 ||
		math.Abs(bobs.Epsilon-0.12) > 1e-6 || !strings.Contains(strings.Join(bobs.Assumptions, ""), "the vacuum variance is exact") {
		bobs.Key = nil
		t.Errorf("got %+v", bobs)
	}
}

func TestWithoutASecretKeyThereIsACauseAndNoBits(t *testing.T) {
	x, y, vacuum, _ := fibre(100_000)
	glitches := make([]float32, len(y))
	glitches[500], glitches[501] = 9000, 9000
	for cause, spoil := range map[string]func(*session.Devices){
		"gain_above_one":         func(d *session.Devices) { d.VA = 2 },
		"no_key":                 func(d *session.Devices) { d.Untrusted, d.Eta = true, 0 },
		"are swapped":            func(d *session.Devices) { d.Vacuum, d.Dark = d.Dark, d.Vacuum },
		"recording is missing":   func(d *session.Devices) { d.Dark = session.Recording{} },
		"either its samples":     func(d *session.Devices) { d.Dark.Samples = y },
		"length of the vacuum":   func(d *session.Devices) { d.Vacuum.Length = 0 },
		"homodyne or heterodyne": func(d *session.Devices) { *d = session.Devices{} },
		"only by glitches": func(d *session.Devices) {
			d.Vacuum, d.Dark = session.Recording{Samples: vacuum}, session.Recording{Samples: glitches}
		},
	} {
		devices := exactDevices()
		spoil(&devices)
		got, err := session.Distill(t.Context(), x, y, devices, session.Options{})
		if isStatus := strings.Contains(cause, "_"); err == nil || !strings.Contains(err.Error(), cause) || errors.Is(err, session.ErrNoKey) != isStatus ||
			isStatus && got.Status != cause || len(got.Key)+len(got.Reconciliation.Key) > 0 {
			t.Errorf("want %q: got status %q, %d bytes and %v", cause, got.Status, len(got.Key), err)
		}
	}
}
