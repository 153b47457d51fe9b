package decode

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/crossrot/crossrot/internal/bitvec"
	"github.com/crossrot/crossrot/internal/kernel"
	_ "github.com/crossrot/crossrot/internal/testutil/seeded"
)

func vectorKernels(t testing.TB) []kernel.Kernel {
	available := kernel.Available()
	if len(available) == 1 {
		t.Skip("only the portable kernel runs here")
	}
	return available[:len(available)-1]
}

func everyInt16() []int16 {
	values := make([]int16, 1<<16)
	for i := range values {
		values[i] = int16(i * 40503)
	}
	return values
}

func TestBlockKernelsEqualPortable(t *testing.T) {
	for _, name := range vectorKernels(t) {
		k := kernelsFor(name)
		// The last vector is a guard.
		for _, count := range []int{0, lanes, 1<<16 - lanes} {
			got, want := everyInt16(), everyInt16()
			if a, b := k.magnitude(got[:count]), magnitude(want[:count]); a != b {
				t.Errorf("%s: magnitude of %d values is %d, want %d", name, count, a, b)
			}
			gotSigns, wantSigns := make([]byte, 1<<13), make([]byte, 1<<13)
			k.signs(gotSigns, got[:count])
			signs(wantSigns, want[:count])
			k.blend(got[:count], 1<<14, 12345)
			blend(want[:count], 1<<14, 12345)
			if !bytes.Equal(gotSigns, wantSigns) || !slices.Equal(got, want) {
				t.Errorf("%s: signs or blend of %d values differ", name, count)
			}
		}
	}
}

func TestQuantize(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	soft := slices.Repeat([]float32{nan, inf, -inf, 0.25, 0.75, -1.25, 1e30, 100}, 4)
	want := slices.Repeat([]int16{0, maxChannel, -maxChannel, 0, 2, -2, maxChannel, 200}, 4)
	flips := []byte{0, 0xff, 0, 0x80}
	for i := range want {
		want[i] *= 1 - 2*int16(bitvec.Get(flips, i))
	}
	for _, name := range kernel.Available() {
		got := make([]int16, lanes+1)
		if kernelsFor(name).quantize(got, soft, 2, flips); !slices.Equal(got, append(want, 0)) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

// randomLayout has rows of every degree, some of them with a column twice.
func randomLayout(random *rand.Rand, lift int) *Layout {
	const columns = 12
	rows := make([][]Circulant, 40)
	for r := range rows {
		for _, c := range random.Perm(columns)[:random.IntN(maxProductDegree+3)] {
			rows[r] = append(rows[r], Circulant{int32(c), int32(random.IntN(lift))})
			if random.IntN(20) == 0 {
				rows[r] = append(rows[r], Circulant{int32(c), int32(random.IntN(lift))})
			}
		}
		slices.SortFunc(rows[r], func(a, b Circulant) int { return cmp.Compare(a.Column, b.Column) })
	}
	punctured := make([]bool, columns)
	punctured[random.IntN(columns)] = true
	return NewLayout(lift, punctured, 3, rows)
}

func noise(random *rand.Rand, count int) (soft []float32, syndrome []byte) {
	soft, syndrome = make([]float32, count), make([]byte, bitvec.Bytes(count))
	for i := range soft {
		soft[i] = float32(random.NormFloat64())
		bitvec.Set(syndrome, i, byte(random.Uint32()))
	}
	return soft, syndrome
}

// decodeNoise uses every rule, and with its pins saturates beliefs.
func decodeNoise(l *Layout, k kernel.Kernel, seed uint64) *Decoder {
	random := rand.New(rand.NewPCG(seed, 0))
	d := NewDecoder(l, k)
	soft, syndrome := noise(random, (len(l.punctured)-1)*l.lift)
	d.Start(soft, float32(math.Exp(3*random.Float64())), syndrome)
	for range len(l.rows) - l.coreRows {
		soft, syndrome = noise(random, l.lift)
		d.Extend(soft, []float32{0.3, 1.2, 20}[random.IntN(3)], syndrome)
		d.Pin(random.IntN(len(l.punctured)*l.lift), byte(random.IntN(2)))
		if random.IntN(4) == 0 {
			d.Iterate()
		}
	}
	d.Iterate()
	return d
}

func drawLayout(t *rapid.T) (*Layout, uint64) {
	seed := rapid.Uint64().Draw(t, "seed")
	random := rand.New(rand.NewPCG(seed, 1))
	return randomLayout(random, []int{lanes, 2 * lanes, 2 + random.IntN(130), 2 + random.IntN(130)}[random.IntN(4)]), seed
}

// The words are right but for at most one check, so that the short cut meets both answers.
func TestSatisfiedMeansNoCheckIsUnsatisfied(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l, seed := drawLayout(t)
		d := decodeNoise(l, kernel.Available()[0], seed)
		key := make([]byte, bitvec.Bytes(len(l.punctured)*l.lift))
		d.Key(key)
		wrong := rapid.IntRange(-l.lift, l.coreRows*l.lift-1).Draw(t, "wrong check")
		for check := range l.coreRows * l.lift {
			var parity byte
			for _, c := range l.rows[check/l.lift].circulants {
				parity ^= bitvec.Get(key, int(c.Column)*l.lift+(check+int(c.Shift))%l.lift)
			}
			if check == wrong {
				parity ^= 1
			}
			bitvec.Set(d.word.syndrome, check, parity)
		}
		if d.Satisfied() != (wrong < 0) {
			t.Fatalf("Satisfied is %v, with %d checks unsatisfied", d.Satisfied(), d.Unsatisfied())
		}
	})
}

func TestKernelsAgreeBitForBit(t *testing.T) {
	names := vectorKernels(t)
	rapid.Check(t, func(t *rapid.T) {
		l, seed := drawLayout(t)
		want := decodeNoise(l, kernel.Generic, seed)
		for _, name := range names {
			got := decodeNoise(l, name, seed)
			if !slices.Equal(got.beliefs, want.beliefs) || !slices.EqualFunc(got.memory.slabs, want.memory.slabs, slices.Equal) {
				t.Fatalf("%s differs at lift %d", name, l.lift)
			}
		}
	})
}

func messageOf(row *activeRow, k, check int) int16 {
	stride := row.rule.stride(len(row.edges))
	state := row.state[check/lanes*stride:][:stride]
	messages := state[1:]
	if row.rule == weakRule {
		messages = make([]vector, maxProductDegree)
		unpackMessages(messages, state)
	}
	return messages[k][check%lanes]
}

// A write to the wrong side of a mirror, or from a lane beyond the lift, would break this sum.
func TestBeliefIsTheSumOfItsMessages(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l, seed := drawLayout(t)
		random := rand.New(rand.NewPCG(seed, 2))
		d := NewDecoder(l, kernel.Available()[0])
		soft, syndrome := noise(random, len(l.rows)*l.lift)
		d.Start(soft, 1, syndrome)
		want := slices.Clone(d.beliefs)
		d.Extend(soft[l.coreRows*l.lift:], []float32{0.3, 1.2}[seed%2], syndrome)
		for range 3 {
			d.Iterate()
		}
		for r, row := range d.active {
			for k, c := range l.rows[r].circulants {
				for i := range l.lift {
					want[int(c.Column)*l.stride+(i+int(c.Shift))%l.lift] += messageOf(&row, k, i)
				}
			}
		}
		for c := range l.punctured {
			if got := d.column(c)[:l.lift]; !slices.Equal(got, want[c*l.stride:][:l.lift]) && slices.Max(got) < 64*one && slices.Min(got) > -64*one {
				t.Fatalf("column %d at lift %d", c, l.lift)
			}
		}
	})
}

func TestWipeLeavesNothing(t *testing.T) {
	l := randomLayout(rand.New(rand.NewPCG(1, 1)), 75)
	d := decodeNoise(l, kernel.Available()[0], 1)
	d.Unsatisfied()
	d.Key(make([]byte, bitvec.Bytes(len(l.punctured)*l.lift)))
	d.Wipe()
	left := fmt.Sprint([]any{d.beliefs, d.memory.slabs, d.pins.list[:cap(d.pins.list)], d.pins.known, d.pins.values, d.word.syndrome,
		reflect.ValueOf(d.word.columns).FieldByName("bytes").Bytes(), d.word.parities, d.magnitudes, d.certainties, d.before[l.vectors:], d.after, d.leaves, d.bits, d.iterations})
	if i := bytes.IndexAny([]byte(left), "123456789"); i >= 0 {
		t.Errorf("something is left, %d characters into the state", i)
	}
}

func BenchmarkRow(b *testing.B) {
	const lift = 1024
	row := []Circulant{{0, 5}, {1, 300}, {2, 77}, {3, 1001}}
	l := NewLayout(lift, make([]bool, len(row)), 0, [][]Circulant{row})
	soft, syndrome := noise(rand.New(rand.NewPCG(1, 1)), len(row)*lift)
	for _, k := range kernel.Available() {
		for rule, scale := range []float32{exactRule: 5, mediumRule: 1.2, weakRule: 0.3} {
			b.Run(fmt.Sprintf("%s/%s", k, []string{"exact", "medium", "weak"}[rule]), func(b *testing.B) {
				d := NewDecoder(l, k)
				d.Start(soft, 2, nil)
				d.Extend(soft[:lift], scale, syndrome)
				for b.Loop() {
					d.update(&d.active[0], &d.active[0])
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(row)*lift), "ns/edge")
			})
		}
	}
}

func BenchmarkBlock(b *testing.B) {
	soft, bits := noise(rand.New(rand.NewPCG(1, 1)), 1024)
	values := make([]int16, len(soft))
	for _, name := range kernel.Available() {
		k := kernelsFor(name)
		run := func(job string, step func()) {
			b.Run(string(name)+"/"+job, func(b *testing.B) {
				for b.Loop() {
					step()
				}
			})
		}
		run("quantize", func() { k.quantize(values, soft, one, bits) })
		run("signs", func() { k.signs(bits, values) })
		run("magnitude", func() { k.magnitude(values) })
		run("blend", func() { k.blend(values, 1<<14, one) })
	}
}
