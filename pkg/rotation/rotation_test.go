package rotation

import (
	"fmt"
	"math"
	"testing"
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

func keySign(key []byte, i int) float64 { return 1 - 2*float64(key[i/8]>>(i%8)&1) }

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

func TestRotatesOntoKey(t *testing.T) {
	for _, c := range []Config{{Classic, 1, false, ""}, {Classic, 8, false, ""}, {Sealed, 64, false, ""}, {Cross, 16, true, ""}, {Cross, 128, false, ""}, {Householder, 13, false, ""}} {
		t.Run(c.name(), func(t *testing.T) {
			r, random := mustNew(t, c), seeded(1)
			n := 20*c.Dim - 1
			y, key := normals(random, n), randomKey(random, n)
			m := rotate(t, r, y, key, random)
			got := correlate(t, r, m, y)
			for i, block := 0, 0; i < n; block++ {
				d := c.nextShape(n - i).dim
				amplitude := float64(m.norms[block]*m.norms[block]) / float64(d)
				for range d {
					if ratio := float64(got[i]) / amplitude * keySign(key, i); math.Abs(ratio-1) > 0.1 {
						t.Fatalf("sample %d is %.3f of its target", i, ratio)
					}
					i++
				}
			}
		})
	}
}
