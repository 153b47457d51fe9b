package decode

import (
	"bufio"
	"crypto/subtle"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"testing"
	"time"
	"unsafe"

	"github.com/crossrot/crossrot/internal/kernel"
)

func familyLayout(b *testing.B, lift int) *Layout {
	file, err := os.Open("../../../pkg/ldpc/family.table")
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close() //nolint:errcheck // it is only read
	text := bufio.NewReader(file)
	next := func() (number int) {
		if _, err := fmt.Fscan(text, &number); err != nil {
			b.Fatal(err)
		}
		return number
	}
	punctured := make([]bool, next())
	for c := range next() {
		punctured[c] = true
	}
	coreRows := next()
	rows := make([][]Circulant, coreRows+next())
	for r := range rows {
		for range next() {
			rows[r] = append(rows[r], Circulant{int32(next()), int32(next() % lift)})
		}
	}
	return NewLayout(lift, punctured, coreRows, rows)
}

// BenchmarkTraffic holds the state that a long frame at −15.4 dB reads and writes against a loop that
// only reads and writes a buffer of the same size.
func BenchmarkTraffic(b *testing.B) {
	const lift, rows, snr, iterations, vectorBytes = 1536, 1570, 0.02884, 60, int(unsafe.Sizeof(vector{}))
	l := familyLayout(b, lift)
	soft, _ := noise(rand.New(rand.NewPCG(1, 1)), rows*lift)
	for i := range soft {
		soft[i] += float32(math.Sqrt(snr))
	}
	d, scale, zeros := NewDecoder(l, kernel.Available()[0]), float32(2*math.Sqrt(snr)), make([]byte, len(soft)/8)
	var buffer []byte
	var decoding, passing time.Duration
	var moved, passed float64
	for b.Loop() {
		d.Start(soft, scale, zeros)
		d.Extend(soft, scale, zeros)
		size := 0
		for range iterations {
			began := time.Now()
			d.Iterate()
			decoding, size = decoding+time.Since(began), 0
			for r, row := range d.active {
				pace := float64(d.pacers[r].gain) / float64(gainAt(1))
				moved += pace * float64((2*len(row.state)-l.vectors)*vectorBytes) // the leaves are only read
				size += len(row.state) * vectorBytes
			}
		}
		if d.Wipe(); buffer == nil {
			buffer = make([]byte, size)
			clear(buffer)
		}
		began := time.Now()
		for range iterations {
			subtle.XORBytes(buffer, buffer, buffer)
		}
		passing, passed = passing+time.Since(began), passed+float64(2*iterations*size)
	}
	b.ReportMetric(float64(len(buffer))/1e6, "MB-of-state")
	b.ReportMetric(moved/float64(b.N*iterations)/1e6, "MB/iteration")
	b.ReportMetric(moved/float64(decoding), "GB/s-decoding")
	b.ReportMetric(passed/float64(passing), "GB/s-passing")
}
