package decode

import (
	"encoding/binary"
	"math/bits"

	"github.com/crossrot/crossrot/internal/bitvec"
)

// hardWord has the room to check the beliefs' signs against the core syndrome.
type hardWord struct {
	syndrome []byte
	columns  []byte // each one's signs twice over, so that any cyclic shift is a run
	size     int    // of a column there
	parities []byte // of one row
}

func newHardWord(l *Layout) hardWord {
	block := (l.lift + 63) / 64 * 8
	size := 2*block + 8
	return hardWord{
		syndrome: make([]byte, bitvec.Bytes(l.coreRows*l.lift)),
		columns:  make([]byte, len(l.punctured)*size), size: size,
		parities: make([]byte, block),
	}
}

func (w *hardWord) setSyndrome(syndrome []byte) { copy(w.syndrome, syndrome) }

func (w *hardWord) wipe() {
	clear(w.syndrome)
	clear(w.columns)
	clear(w.parities)
}

// Key writes the signs of the beliefs.
func (d *Decoder) Key(dst []byte) {
	for c := range d.punctured {
		d.kernels.signs(d.bits, d.column(c)[:d.vectors*lanes])
		bitvec.Copy(dst, c*d.lift, d.bits, 0, d.lift)
	}
}

// Unsatisfied counts the core checks that those signs fail.
func (d *Decoder) Unsatisfied() (count int) {
	w := &d.word
	for c := range d.punctured {
		twice := w.columns[c*w.size:]
		d.kernels.signs(twice, d.column(c)[:d.vectors*lanes])
		bitvec.Copy(twice, d.lift, twice, 0, d.lift)
	}
	for r := range d.coreRows {
		bitvec.Copy(w.parities, 0, w.syndrome, r*d.lift, d.lift)
		for _, c := range d.rows[r].circulants {
			xorShifted(w.parities, w.columns[int(c.Column)*w.size+int(c.Shift/8):], uint(c.Shift%8))
		}
		for i := 0; i < d.lift; i += 64 {
			count += bits.OnesCount64(binary.LittleEndian.Uint64(w.parities[i/8:]) << max(0, i+64-d.lift))
		}
	}
	return count
}

// xorShifted adds src, less its first few bits, to the whole words of dst.
func xorShifted(dst, src []byte, shift uint) {
	for len(dst) >= 8 && len(src) >= 9 {
		word := binary.LittleEndian.Uint64(src)>>(shift&7) | binary.LittleEndian.Uint64(src[1:])<<(8-shift&7)
		binary.LittleEndian.PutUint64(dst, binary.LittleEndian.Uint64(dst)^word)
		dst, src = dst[8:], src[8:]
	}
}
