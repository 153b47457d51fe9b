package rotation

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func seeded(seed byte) *Random { return NewSeededRandom([32]byte{seed}) }

func (c Config) name() string {
	name := fmt.Sprintf("%s-%d", c.Scheme, c.Dim)
	if c.RowsFirst {
		name += "-rows"
	}
	return name
}

func mustNew(t testing.TB, c Config) *Rotation {
	t.Helper()
	r, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func normals(random *Random, n int) []float32 {
	v := make([]float32, n)
	random.Normals(v)
	return v
}

func randomBytes(random *Random, n int) []byte {
	b := make([]byte, n)
	_, _ = random.Read(b)
	return b
}

func randomKey(random *Random, samples int) []byte { return randomBytes(random, (samples+7)/8) }

func keySigns(key []byte, start, n int) []float64 {
	signs := make([]float64, n)
	for i := range signs {
		at := start + i
		signs[i] = 1 - 2*float64(key[at/8]>>(at%8)&1)
	}
	return signs
}

func widened(v []float32) []float64 {
	wide := make([]float64, len(v))
	for i, x := range v {
		wide[i] = float64(x)
	}
	return wide
}

func configs(scheme Scheme, dims ...int) (list []Config) {
	for _, dim := range dims {
		list = append(list, Config{Scheme: scheme, Dim: dim})
		if scheme == Cross {
			list = append(list, Config{Scheme: scheme, Dim: dim, RowsFirst: true})
		}
	}
	return list
}

var (
	classicConfigs = configs(Classic, 1, 2, 4, 8)
	crossConfigs   = configs(Cross, 16, 32, 64, 128, 256, 512, 1024)
	// smallConfigs reach every path of every scheme, cheaply.
	smallConfigs = slices.Concat(classicConfigs, configs(Cross, 16, 64, 128), configs(Sealed, 8, 16, 24, 64), configs(Householder, 1, 2, 7, 16))
)

// everyConfig has all dimensions, except that Householder's, which cost d³, thin out above 64. With -short, so do Sealed's.
func everyConfig() []Config {
	if testing.Short() {
		return slices.Concat(classicConfigs, crossConfigs, configs(Sealed, 8, 16, 24, 64, 136), configs(Householder, 1, 2, 3, 8, 21))
	}
	all := slices.Concat(classicConfigs, crossConfigs, configs(Householder, 100, 128, 255, 512))
	for dim := 1; dim <= 64; dim++ {
		all = append(all, Config{Scheme: Householder, Dim: dim})
	}
	for dim := 8; dim <= 1024; dim += 8 {
		all = append(all, Config{Scheme: Sealed, Dim: dim})
	}
	return all
}

// forEach runs a subtest for each configuration, with a stream of its own.
func forEach(t *testing.T, list []Config, test func(t *testing.T, r *Rotation, random *Random)) {
	for _, c := range list {
		t.Run(c.name(), func(t *testing.T) { test(t, mustNew(t, c), NewSeededRandom(sha256.Sum256([]byte(t.Name())))) })
	}
}

// relativeError is ‖got − want‖/‖want‖.
func relativeError(got, want []float64) float64 {
	return floats.Distance(got, want, 2) / floats.Norm(want, 2)
}

// message is what Bob sends.
type message struct {
	coefficients []byte
	norms        []float32
}

func newMessage(r *Rotation, samples int) message {
	coefficients, norms := r.Sizes(samples)
	return message{make([]byte, coefficients), make([]float32, norms)}
}

func rotate(t testing.TB, r *Rotation, y []float32, key []byte, masks *Random) message {
	t.Helper()
	m := newMessage(r, len(y))
	if err := r.Rotate(m.coefficients, m.norms, y, key, masks); err != nil {
		t.Fatal(err)
	}
	return m
}

func correlate(t testing.TB, r *Rotation, m message, x []float32) []float32 {
	t.Helper()
	dst := make([]float32, len(x))
	if err := r.Correlate(dst, m.coefficients, m.norms, x); err != nil {
		t.Fatal(err)
	}
	return dst
}
