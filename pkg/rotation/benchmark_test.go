package rotation

import (
	"testing"

	"github.com/crossrot/crossrot/internal/kernel"
)

const benchmarkSamples = 1 << 15

var benchmarkConfigs = []Config{
	{Scheme: Sealed, Dim: 16}, {Scheme: Sealed, Dim: 64}, {Scheme: Sealed, Dim: 128},
	{Scheme: Classic, Dim: 1}, {Scheme: Classic, Dim: 2}, {Scheme: Classic, Dim: 4}, {Scheme: Classic, Dim: 8},
	{Scheme: Cross, Dim: 64}, {Scheme: Cross, Dim: 512},
	{Scheme: Householder, Dim: 64},
}

func reportPerSample(b *testing.B) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/benchmarkSamples, "ns/sample")
}

// benchmarkSides times step for each configuration and kernel, on a run that Bob has rotated once already.
func benchmarkSides(b *testing.B, step func(r *Rotation, m message, samples, dst []float32, key []byte, masks *Random) error) {
	for _, c := range benchmarkConfigs {
		for _, k := range kernel.Available() {
			c.Kernel = string(k)
			b.Run(c.name()+"/"+c.Kernel, func(b *testing.B) {
				r, random := mustNew(b, c), seeded(1)
				samples, dst, key := normals(random, benchmarkSamples), make([]float32, benchmarkSamples), randomKey(random, benchmarkSamples)
				m := rotate(b, r, samples, key, random)
				b.ReportAllocs()
				for b.Loop() {
					if err := step(r, m, samples, dst, key, random); err != nil {
						b.Fatal(err)
					}
				}
				reportPerSample(b)
			})
		}
	}
}

func BenchmarkRotate(b *testing.B) {
	benchmarkSides(b, func(r *Rotation, m message, y, _ []float32, key []byte, masks *Random) error {
		return r.Rotate(m.coefficients, m.norms, y, key, masks)
	})
}

func BenchmarkCorrelate(b *testing.B) {
	benchmarkSides(b, func(r *Rotation, m message, x, dst []float32, _ []byte, _ *Random) error {
		return r.Correlate(dst, m.coefficients, m.norms, x)
	})
}

func BenchmarkNormals(b *testing.B) {
	random, dst := seeded(1), make([]float32, benchmarkSamples)
	for b.Loop() {
		random.Normals(dst)
	}
	reportPerSample(b)
}
