package reconcile

import (
	"encoding/binary"
	"math/bits"

	"golang.org/x/crypto/poly1305" //nolint:staticcheck // wanted as a bare universal hash, not as a MAC
)

const (
	tagBits = 64

	polynomialSeedBytes = 32
	toeplitzSeedBytes   = 24
	tagSeedBytes        = polynomialSeedBytes + toeplitzSeedBytes
)

// tagOf hashes key to 128 bits with Poly1305, and those to 64 with a Toeplitz matrix.
// Over a random seed, two different keys of up to 2^24 bits collide with a probability
// of at most 2^−64 + 2^−86, whatever anyone can compute.
func tagOf(key, seed []byte) uint64 {
	var digest [poly1305.TagSize]byte
	poly1305.Sum(&digest, key, (*[polynomialSeedBytes]byte)(seed))
	low, high := binary.LittleEndian.Uint64(digest[:]), binary.LittleEndian.Uint64(digest[8:])

	var diagonals [3]uint64
	for i := range diagonals {
		diagonals[i] = binary.LittleEndian.Uint64(seed[polynomialSeedBytes+8*i:])
	}
	var tag uint64
	for row := range tagBits {
		rowLow := diagonals[0]>>row | diagonals[1]<<(64-row)
		rowHigh := diagonals[1]>>row | diagonals[2]<<(64-row)
		tag |= uint64(bits.OnesCount64(rowLow&low^rowHigh&high)&1) << row
	}
	return tag
}

// Verifies reports whether key is the one behind the tag of a frame's first step. With it, a key
// that was decoded on another machine can be checked.
func (s Step) Verifies(key []byte) bool {
	return len(s.TagSeed) == tagSeedBytes && tagOf(key, s.TagSeed) == s.Tag
}
