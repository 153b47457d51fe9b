package rotation

import (
	"bytes"
	"crypto/aes"
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"
)

func TestStreamIsAESOfACounter(t *testing.T) {
	seed := [32]byte{1, 2, 3, 31: 4}
	block, err := aes.NewCipher(seed[:])
	if err != nil {
		t.Fatal(err)
	}
	want := make([]byte, 1<<16)
	for i := 0; i < len(want); i += aes.BlockSize {
		binary.BigEndian.PutUint64(want[i+8:], uint64(i/aes.BlockSize))
		block.Encrypt(want[i:], want[i:])
	}
	// However it is read, no byte is lost or comes twice.
	rapid.Check(t, func(t *rapid.T) {
		random := NewSeededRandom(seed)
		var got []byte
		for _, n := range rapid.SliceOfN(rapid.OneOf(rapid.IntRange(0, 9000), rapid.IntRange(4080, 4096)), 1, 7).Draw(t, "reads") {
			got = binary.LittleEndian.AppendUint64(append(got, randomBytes(random, n)...), random.Uint64())
		}
		if !bytes.HasPrefix(want, got) {
			t.Fatal("the stream differs")
		}
	})
}

func TestUnseededStreamsDiffer(t *testing.T) {
	seen := map[uint64]bool{NewSeededRandom([32]byte{}).Uint64(): true}
	for _, random := range []*Random{NewRandom(), NewRandom(), {}, {}} {
		first := random.Uint64()
		if seen[first] {
			t.Fatal("two streams begin alike")
		}
		seen[first] = true
	}
}

func TestNormalsDoNotDependOnHowCallsAreSplit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := seeded(1)
		var got []float32
		for _, n := range rapid.SliceOfN(rapid.IntRange(0, 2500), 1, 6).Draw(t, "lengths") {
			got = append(got, normals(random, n)...)
		}
		if !slices.Equal(got, normals(seeded(1), len(got))) {
			t.Fatal("the numbers differ")
		}
	})
}

// The bins are an eighth of a standard deviation wide, out to where a hundred numbers are left in each tail: 4.75, or
// 3.875 with -short. Package lanes checks the rest of the tails, number by number.
func TestNormalsFollowTheNormalDistribution(t *testing.T) {
	total, half := 1<<27, 38
	if testing.Short() {
		total, half = 1<<21, 31
	}
	random, chunk, counts := seeded(3), make([]float32, 1<<12), make([]float64, 2*half+2)
	for range total / len(chunk) {
		random.Normals(chunk)
		for _, x := range chunk {
			counts[min(max(int(8*float64(x)+float64(half+1)), 0), len(counts)-1)]++
		}
	}
	chiSquare, below := 0.0, 0.0
	for i, count := range counts {
		upTo := distuv.UnitNormal.CDF(float64(i-half) / 8)
		if i == len(counts)-1 {
			upTo = 1
		}
		expected := float64(total) * (upTo - below)
		z := (count - expected) / math.Sqrt(expected)
		if math.Abs(z) > 4.5 {
			t.Errorf("the bin below %g holds %.0f, not %.0f", float64(i-half)/8, count, expected)
		}
		chiSquare, below = chiSquare+z*z, upTo
	}
	if p := (distuv.ChiSquared{K: float64(len(counts) - 1)}).Survival(chiSquare); p < 1e-4 {
		t.Errorf("χ² is %.0f over %d bins", chiSquare, len(counts))
	}
}

// Numbers 16 apart come from the same random words, and numbers 1024 apart from the same place in the buffer.
func TestNormalsAreIndependent(t *testing.T) {
	const n = 1 << 19
	values := widened(normals(seeded(2), n))
	squares := make([]float64, n)
	for i, x := range values {
		squares[i] = x * x
	}
	for _, lag := range []int{1, 2, 8, 16, 32, 1024} {
		for i, pair := range [][2][]float64{{values, values}, {squares, squares}, {values, squares}, {squares, values}} {
			if z := stat.Correlation(pair[0][lag:], pair[1][:n-lag], nil) * math.Sqrt(n); !(math.Abs(z) < 4.5) {
				t.Errorf("lag %d, pair %d: the correlation is %.1f standard errors", lag, i, z)
			}
		}
	}
}
