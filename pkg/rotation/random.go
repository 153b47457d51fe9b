package rotation

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"

	"github.com/crossrot/crossrot/internal/kernel"
	"github.com/crossrot/crossrot/internal/kernel/lanes"
)

const (
	randomBuffer = 4096
	vecBytes     = 4 * lanes.Width
)

// Random is a cryptographic stream of random bytes (AES-256 in counter mode) and of normal numbers made from them. It
// is a math/rand/v2 Source. It is not safe for concurrent use, and must not be copied. The zero value keys itself from
// the operating system.
type Random struct {
	stream cipher.Stream
	buffer []byte
	unread []byte // the end of buffer

	normals []lanes.Vec
	unused  int // how many numbers at the end of normals have not been handed out
}

// NewRandom returns a stream keyed from the operating system's generator.
func NewRandom() *Random {
	var seed [32]byte
	_, _ = rand.Read(seed[:]) // documented never to fail
	return NewSeededRandom(seed)
}

// NewSeededRandom returns a stream that, for the same seed and the same calls, gives the same results on every machine.
// Whoever knows the seed knows the stream, so a chosen seed is for simulation only.
func NewSeededRandom(seed [32]byte) *Random {
	block, err := aes.NewCipher(seed[:])
	if err != nil {
		panic(err) // 32 bytes is a valid key size
	}
	return &Random{stream: cipher.NewCTR(block, make([]byte, aes.BlockSize)), buffer: make([]byte, randomBuffer)}
}

var zeros [randomBuffer]byte

func (r *Random) refill() {
	if r.stream == nil {
		keyed := NewRandom()
		r.stream, r.buffer = keyed.stream, keyed.buffer
	}
	kept := copy(r.buffer, r.unread)
	r.stream.XORKeyStream(r.buffer[kept:], zeros[kept:])
	r.unread = r.buffer
}

// next returns the stream's next n ≤ randomBuffer bytes, valid until the following call.
func (r *Random) next(n int) []byte {
	if len(r.unread) < n {
		r.refill()
	}
	taken := r.unread[:n]
	r.unread = r.unread[n:]
	return taken
}

// available returns how many whole units of the given size next can return without moving bytes: at least one.
func (r *Random) available(unit int) int {
	if len(r.unread) < unit {
		r.refill()
	}
	return len(r.unread) / unit
}

// Read fills p with random bytes. It always returns len(p) and no error.
func (r *Random) Read(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		rest = rest[copy(rest, r.next(min(len(rest), r.available(1)))):]
	}
	return len(p), nil
}

// Uint64 returns 64 random bits.
func (r *Random) Uint64() uint64 { return binary.LittleEndian.Uint64(r.next(8)) }

var fastestOps = lanes.For(kernel.Available()[0])

// Normals fills dst with independent standard normal numbers. Their tails reach 7.4 standard deviations. Splitting one
// call into several gives the same numbers.
func (r *Random) Normals(dst []float32) {
	for ; len(dst) > 0 && r.unused%lanes.Width != 0; dst = dst[1:] {
		dst[0] = r.normal()
	}
	for len(dst) >= lanes.Width {
		ready := r.readyNormals()
		ready = ready[:min(len(ready), len(dst)/lanes.Width)]
		for i := range ready {
			*(*lanes.Vec)(dst[i*lanes.Width:]) = ready[i]
		}
		dst, r.unused = dst[len(ready)*lanes.Width:], r.unused-len(ready)*lanes.Width
	}
	for i := range dst {
		dst[i] = r.normal()
	}
}

func (r *Random) normal() float32 {
	v := &r.readyNormals()[0]
	lane := -r.unused & (lanes.Width - 1)
	r.unused--
	return v[lane]
}

// readyNormals returns the Vecs that hold unused numbers: at least one.
func (r *Random) readyNormals() []lanes.Vec {
	if r.unused == 0 {
		r.refillNormals()
	}
	return r.normals[len(r.normals)-(r.unused+lanes.Width-1)/lanes.Width:]
}

func (r *Random) refillNormals() {
	if r.normals == nil {
		r.normals = make([]lanes.Vec, randomBuffer/vecBytes)
	}
	r.normalLanes(fastestOps, r.normals)
	r.unused = len(r.normals) * lanes.Width
}

// normalLanes fills dst, whose length is even, with standard normal numbers.
func (r *Random) normalLanes(ops *lanes.Ops, dst []lanes.Vec) {
	for len(dst) > 0 {
		n := min(len(dst), 2*r.available(2*vecBytes))
		ops.Normals(dst[:n], r.next(n*vecBytes))
		dst = dst[n:]
	}
}
