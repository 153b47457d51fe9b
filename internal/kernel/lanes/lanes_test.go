package lanes

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/crossrot/crossrot/internal/kernel"
)

// memory is all that an operation may touch. Every part has spare elements at both ends, and the whole is compared, so
// a write out of bounds or to an input shows.
type memory struct {
	vecs   [3][]Vec
	one    [3]Vec
	packed []Bytes
	floats []float32
	bytes  []byte
	result uint32
}

const guard = 2

func newMemory(seed uint64, n int, draw func(*rand.Rand) float32) *memory {
	random := rand.New(rand.NewPCG(seed, uint64(n)))
	n = max(n, 8) + 2*guard
	m := &memory{packed: make([]Bytes, n), floats: make([]float32, Width*n), bytes: make([]byte, 4*Width*n)}
	fill := func(v []float32) {
		for i := range v {
			v[i] = draw(random)
		}
	}
	for i := range m.vecs {
		m.vecs[i] = make([]Vec, n)
		for j := range n {
			fill(m.vecs[i][j][:])
		}
		fill(m.one[i][:])
	}
	fill(m.floats)
	for i := range m.bytes {
		m.bytes[i] = byte(random.Uint32())
	}
	for i := range m.packed {
		m.packed[i] = Bytes(m.bytes[Width*i:])
	}
	return m
}

func (m *memory) a(n int) []Vec { return m.vecs[0][guard:][:n] }
func (m *memory) b(n int) []Vec { return m.vecs[1][guard:][:n] }
func (m *memory) c(n int) []Vec { return m.vecs[2][guard:][:n] }

// words flattens the memory. All NaNs count as one, since their payload depends on the order of operands.
func (m *memory) words() []uint32 {
	words := []uint32{m.result}
	numbers := slices.Clone(m.floats)
	for _, v := range slices.Concat(m.vecs[0], m.vecs[1], m.vecs[2], m.one[:]) {
		numbers = append(numbers, v[:]...)
	}
	for _, x := range numbers {
		if math.IsNaN(float64(x)) {
			x = float32(math.NaN())
		}
		words = append(words, math.Float32bits(x))
	}
	bytes := slices.Clone(m.bytes)
	for _, p := range m.packed {
		bytes = append(bytes, p[:]...)
	}
	for _, b := range bytes {
		words = append(words, uint32(b))
	}
	return words
}

var (
	anyLength = []int{1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 23, 64}
	octonions = []int{8, 16, 24, 64}
)

// operations calls each operation on n elements. A benchmark takes the last length.
var operations = []struct {
	name       string
	lengths    []int
	finiteOnly bool
	call       func(o *Ops, m *memory, n int)
}{
	{"Dot", anyLength, false, func(o *Ops, m *memory, n int) { o.Dot(&m.one[1], m.a(n), m.b(n)) }},
	{"Scale", anyLength, false, func(o *Ops, m *memory, n int) { o.Scale(m.a(n), m.b(n), &m.one[1]) }},
	{"AddScaled", anyLength, false, func(o *Ops, m *memory, n int) { o.AddScaled(m.a(n), m.b(n), &m.one[1]) }},
	{"Reflect", anyLength, false, func(o *Ops, m *memory, n int) { o.Reflect(m.a(n), m.b(n)) }},
	{"Normalize", anyLength, false, func(o *Ops, m *memory, n int) { m.result = o.Normalize(m.a(n), &m.one[1]) }},
	{"Finite", anyLength, false, func(o *Ops, m *memory, n int) {
		if o.Finite(m.a(n)) {
			m.result = 1
		}
	}},
	{"Mul", []int{1, 2, 4, 8}, false, func(o *Ops, m *memory, n int) { o.Mul(m.a(n), m.b(n), m.c(n)) }},
	{"AddInner", octonions, false, func(o *Ops, m *memory, n int) { o.AddInner(m.a(8), m.b(n), m.c(n)) }},
	{"SubProducts", octonions, false, func(o *Ops, m *memory, n int) { o.SubProducts(m.a(n), m.b(n), m.c(8)) }},
	{"Quantize", anyLength, true, func(o *Ops, m *memory, n int) { o.Quantize(m.packed[guard:][:n], m.a(n)) }},
	{"Widen", anyLength, false, func(o *Ops, m *memory, n int) { o.Widen(m.a(n), m.packed[guard:][:n]) }},
	{"Signs", anyLength, false, func(o *Ops, m *memory, n int) { o.Signs(m.floats[guard:][:Width*n], m.bytes[guard:][:2*n]) }},
	{"Normals", []int{2, 4, 6, 64}, false, func(o *Ops, m *memory, n int) { o.Normals(m.a(n), m.bytes[guard:][:64*n]) }},
	{"Load", anyLength, false, func(o *Ops, m *memory, n int) { o.Load(m.a(n), m.floats[guard:][:Width*n]) }},
	{"Store", anyLength, false, func(o *Ops, m *memory, n int) { o.Store(m.floats[guard:][:Width*n], m.a(n)) }},
	{"LoadBytes", anyLength, false, func(o *Ops, m *memory, n int) { o.LoadBytes(m.packed[guard:][:n], m.bytes[guard:][:Width*n]) }},
	{"StoreBytes", anyLength, false, func(o *Ops, m *memory, n int) { o.StoreBytes(m.bytes[guard:][:Width*n], m.packed[guard:][:n]) }},
}

func ordinary(r *rand.Rand) float32 { return float32(r.NormFloat64()) }

// halves makes ties for Quantize to round.
func halves(r *rand.Rand) float32 { return []float32{254, -254, 1, -1, 3, -5}[r.IntN(6)] }

func tiny(r *rand.Rand) float32 { return ordinary(r) * 0x1p-41 }

func extreme(r *rand.Rand) float32 {
	if r.IntN(40) > 0 {
		return ordinary(r)
	}
	inf := float32(math.Inf(1))
	return []float32{0, 1e-42, 0x1p-40, 0x1p40, 0x1p41, math.MaxFloat32, inf, -inf, inf - inf}[r.IntN(9)]
}

func TestVectorKernelsEqualThePortableOne(t *testing.T) {
	kernels := kernel.Available()
	if len(kernels) == 1 {
		t.Skip("no vector kernel runs on this processor or in this build")
	}
	for _, k := range kernels[:len(kernels)-1] {
		for _, op := range operations {
			t.Run(fmt.Sprintf("%s/%s", op.name, k), func(t *testing.T) {
				draws := []func(*rand.Rand) float32{ordinary, halves, tiny}
				if !op.finiteOnly {
					draws = append(draws, extreme, extreme, extreme)
				}
				for _, n := range op.lengths {
					for seed, draw := range draws {
						got, want := newMemory(uint64(seed), n, draw), newMemory(uint64(seed), n, draw)
						op.call(For(k), got, n)
						op.call(&generic, want, n)
						if !slices.Equal(got.words(), want.words()) {
							t.Fatalf("length %d, input %d: the results differ", n, seed)
						}
					}
				}
			})
		}
	}
}

// avo takes registers 16 to 31 when it runs short. A machine with AVX-512 would never notice.
func TestAVX2KernelsNeedNoAVX512(t *testing.T) {
	source, err := os.ReadFile("kernels_amd64.s")
	if err != nil {
		t.Fatal(err)
	}
	beyondAVX2 := regexp.MustCompile(`AVX512|\b(Z\d+|K\d|[XY](1[6-9]|[23]\d))\b`)
	checked := 0
	for _, function := range strings.Split(string(source), "\n// func ")[1:] {
		name, _, _ := strings.Cut(function, "(")
		body, _, _ := strings.Cut(function, "\nDATA ")
		if strings.HasSuffix(name, "AVX512") {
			continue
		}
		checked++
		if found := beyondAVX2.FindString(body); found != "" {
			t.Errorf("%s uses %s", name, found)
		}
	}
	if checked < len(operations) {
		t.Errorf("found %d functions for %d operations", checked, len(operations))
	}
}

func BenchmarkOps(b *testing.B) {
	for _, op := range operations {
		for _, k := range kernel.Available() {
			b.Run(fmt.Sprintf("%s/%s", op.name, k), func(b *testing.B) {
				ops, n := For(k), op.lengths[len(op.lengths)-1]
				m := newMemory(1, n, ordinary)
				ops.Normalize(m.b(n), &m.one[0]) // or Reflect would overflow
				for b.Loop() {
					op.call(ops, m, n)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n*Width), "ns/number")
			})
		}
	}
}
