// Package source draws simulated samples.
package source

import (
	"crypto/sha256"
	"encoding/binary"
	"io"
	"math"

	"gonum.org/v1/gonum/blas/blas32"

	"github.com/crossrot/crossrot/internal/kernel/convert"
	"github.com/crossrot/crossrot/pkg/rotation"
)

// Stream returns the simulation's random stream for a seed, a purpose and an index.
// Streams that differ in any of the three are independent.
func Stream(seed uint64, purpose string, index uint64) *rotation.Random {
	name := binary.LittleEndian.AppendUint64(nil, seed)
	name = binary.LittleEndian.AppendUint64(name, index)
	return rotation.NewSeededRandom(sha256.Sum256(append(name, purpose...)))
}

// Draw fills x with Alice's samples, at unit variance, and y with Bob's: √SNR·x plus unit noise.
func Draw(x, y []float32, snr float64, random *rotation.Random) {
	random.Normals(x)
	random.Normals(y)
	blas32.Axpy(float32(math.Sqrt(snr)),
		blas32.Vector{N: len(x), Inc: 1, Data: x}, blas32.Vector{N: len(y), Inc: 1, Data: y})
}

// Source streams one side of a simulated batch. Alice's samples have unit variance, and Bob's
// are √SNR times hers plus unit noise.
type Source struct {
	left          int64
	gain          float32
	signal, noise *rotation.Random
	x, z          [4096]float32
}

// NewSources returns the two sides of a batch. They can be read independently of each other.
func NewSources(samples int64, snr float64, seed uint64) (alice, bob *Source) {
	alice = &Source{left: samples, gain: 1, signal: Stream(seed, "signal", 0)}
	bob = &Source{left: samples, gain: float32(math.Sqrt(snr)), signal: Stream(seed, "signal", 0), noise: Stream(seed, "noise", 0)}
	return alice, bob
}

// Read gives values that float32 holds exactly, and then io.EOF.
func (s *Source) Read(dst []float64) (int, error) {
	if s.left == 0 {
		return 0, io.EOF
	}
	dst = dst[:min(int64(len(dst)), s.left)]
	s.left -= int64(len(dst))
	for rest := dst; len(rest) > 0; {
		n := min(len(rest), len(s.x))
		s.signal.Normals(s.x[:n])
		if s.noise != nil {
			s.noise.Normals(s.z[:n])
		}
		convert.WidenSum(rest[:n], s.x[:n], s.gain, s.z[:n])
		rest = rest[n:]
	}
	return len(dst), nil
}
