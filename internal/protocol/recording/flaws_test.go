package recording_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/crossrot/crossrot/internal/protocol/recording"
)

func TestWhatIsNotSteadyWhiteGaussianNoiseIsRefused(t *testing.T) {
	const n = 300_000
	x := noise(n)
	where := func(is bool, then, otherwise float64) float64 {
		if is {
			return then
		}
		return otherwise
	}
	for _, c := range []struct {
		name, cause string
		sample      func(i int) float64
	}{
		{"a tone with 0.5 % of the power", "line or a band of noise near 0.25", func(i int) float64 { return x[i] + 0.1*math.Sin(2*math.Pi*0.2537*float64(i)) }},
		{"a hum", "near 0.000", func(i int) float64 { return x[i] + 0.1*math.Sin(2*math.Pi*float64(i)/20_000) }},
		{"a tone on three codes", "line", func(i int) float64 { return math.Round(0.3*x[i] + 0.2*math.Sin(float64(i))) }},
		{"neighbours", "1 apart", func(i int) float64 { return x[i] + 0.06*x[(i+1)%n] }},
		{"an echo", "100 apart", func(i int) float64 { return x[i] + 0.03*x[(i+100)%n] }},
		{"a louder third", "variance that differs", func(i int) float64 { return x[i] * where(i < n/3, 1.08, 1) }},
		{"a short burst", "variance that differs", func(i int) float64 { return x[i] * where(i/300 == 77, 2, 1) }},
		{"a quiet end", "variance that differs", func(i int) float64 { return x[i] * where(i > n-9000, 0.85, 1) }},
		{"a flutter", "variance that differs", func(i int) float64 { return x[i] * where(i/700%2 == 0, 1.1, 1) }},
		{"clicks", "tails", func(i int) float64 { return x[i] * where(x[(i+n/3)%n] > 2, 1.7, 1) }},
		{"clipping", "tails", func(i int) float64 { return max(-2.5, min(x[i], 2.5)) }},
		{"glitches", "glitch", func(i int) float64 { return where(i/20 == 50, 150, 0.26*x[i]) }},
		{"a stuck run", "glitch", func(i int) float64 { return where(i/300 == 5, 6, 0.26*x[i]) }},
		{"a glitch on three codes", "glitch", func(i int) float64 { return where(i == 999, 6, math.Round(0.2*x[i])) }},
		{"a copied quadrature", "copies", func(i int) float64 { return x[i&^1] * where(i%2 == 1, 0.7, 1) }},
		{"a loop", "repeats", func(i int) float64 { return x[i%(n/2+1)] }},
	} {
		flawed := make([]float64, n)
		for i := range flawed {
			flawed[i] = c.sample(i)
		}
		for _, kind := range []recording.Kind{recording.Vacuum, recording.Dark} {
			_, err := alone(kind, samples(flawed))
			if err == nil || !strings.Contains(err.Error(), c.cause) || !strings.Contains(err.Error(), "the "+string(kind)+" recording") {
				t.Errorf("%s in the %s recording: got %v, want %q", c.name, kind, err, c.cause)
			}
		}
	}
}

func asCodes(_ int, v float64) float64 { return v }

func digitised(x []float64, deviation float64, code func(i int, v float64) float64) []float64 {
	out := make([]float64, len(x))
	for i := range x {
		out[i] = code(i, math.Round(deviation*x[i]))
	}
	return out
}

func TestGlitchesInAConstantDarkRecordingDoNotPassForTheNextCode(t *testing.T) {
	const n = 100_000
	random := rand.New(rand.NewPCG(5, 6))
	for height, vacuum := range map[float64]func() recording.Input{
		3:    func() recording.Input { return samples(digitised(noise(n), 30, asCodes)) },
		0.05: func() recording.Input { return samples(noise(1<<16 + 18)) },
		0.1:  func() recording.Input { return samples(noise(1000)) },
		16:   func() recording.Input { return recording.Input{Variance: 900, Length: math.Inf(1)} },
	} {
		for _, share := range []float64{1e-4, 0.003, 0.211, 0.5} { // 0.211 gives a Gaussian's kurtosis
			for quadrature := range 2 {
				dark := make([]float64, n)
				for i := quadrature; i < n; i += 2 {
					if random.Float64() < share {
						dark[i] = height
					}
				}
				if got, err := darkAfter(vacuum(), samples(dark)); err == nil || !strings.Contains(err.Error(), "only by glitches") {
					t.Errorf("a share %v of height %v in quadrature %d: got %v, %v", share, height, quadrature, got, err)
				}
			}
		}
	}
}

func TestDarkNoiseBelowAStepPassesWhateverNarrowsTheVacuumsLeastChange(t *testing.T) {
	x := noise(100_000)
	for name, code := range map[string]func(i int, v float64) float64{
		"printed digits":          func(_ int, v float64) float64 { return math.Round(v*1000/256) / 1000 },
		"an offset for each file": func(i int, v float64) float64 { return v + 0.001*float64(i/1000) },
	} {
		dark := digitised(x, 0.3, func(_ int, v float64) float64 { return code(0, v) })
		if _, err := darkAfter(samples(digitised(x, 10, code)), samples(dark)); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestCleanRecordingsPassOnAnyGrid(t *testing.T) {
	codes := digitised(noise(10_000), 30, asCodes)
	random := rand.New(rand.NewPCG(3, 4))
	for _, n := range []int{17, 130, 2049, 50_001, 1<<20 + 2200} {
		white := make([]float64, n)
		for i := range white {
			white[i] = random.NormFloat64()
		}
		for _, deviation := range []float64{0.1, 0.15, 0.36, 0.6, 1, 2.1, 3000} { // in steps
			for _, offset := range []float64{0, 1200.2, -7.5} {
				x := slices.Clone(white)
				for i := range x {
					if i%2 == 1 && offset > 0 {
						x[i] = 0.6*white[i] + 0.4*white[i-1]
					}
					x[i] = math.Round(offset + deviation*x[i])
				}
				for name, vacuum := range map[string]recording.Input{"none": {}, "samples": samples(codes), "a variance": {Variance: 5, Length: math.Inf(1)}} {
					got, err := darkAfter(vacuum, samples(x))
					if err != nil || !(math.Abs(got.GetImbalance()) < 1 && math.Abs(got.GetCorrelation()) < 1) {
						t.Errorf("%d samples of %v steps about %v, with %s for the vacuum: got %v, %v", n, deviation, offset, name, got, err)
					}
				}
			}
		}
	}
}
