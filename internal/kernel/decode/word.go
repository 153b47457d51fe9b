package decode

import (
	"encoding/binary"
	"math/bits"

	"github.com/crossrot/crossrot/internal/bitvec"
)

// hardWord has the room to check the beliefs' signs against the core syndrome.
type hardWord struct {
	syndrome []byte
	columns  bitvec.Rings
	parities []byte // of one row
}

func newHardWord(l *Layout) hardWord {
	return hardWord{
		syndrome: make([]byte, bitvec.Bytes(l.coreRows*l.lift)),
		columns:  bitvec.NewRings(len(l.punctured), l.lift),
		parities: make([]byte, bitvec.WordBytes(l.lift)),
	}
}

func (w *hardWord) wipe() {
	clear(w.syndrome)
	w.columns.Wipe()
	clear(w.parities)
}

func (d *Decoder) signsOf(column int) []byte {
	d.kernels.signs(d.bits, d.column(column)[:d.vectors*lanes])
	return d.bits
}

// Key writes the signs of the beliefs.
func (d *Decoder) Key(dst []byte) {
	for c := range d.punctured {
		bitvec.Copy(dst, c*d.lift, d.signsOf(c), 0, d.lift)
	}
}

// Unsatisfied counts the core checks that those signs fail.
func (d *Decoder) Unsatisfied() (count int) {
	w := &d.word
	for c := range d.punctured {
		w.columns.Load(c, d.signsOf(c), 0)
	}
	for r := range d.coreRows {
		bitvec.Copy(w.parities, 0, w.syndrome, r*d.lift, d.lift)
		for _, c := range d.rows[r].circulants {
			w.columns.AddTo(w.parities, int(c.Column), int(c.Shift))
		}
		for i := 0; i < d.lift; i += 64 {
			count += bits.OnesCount64(binary.LittleEndian.Uint64(w.parities[i/8:]) << max(0, i+64-d.lift))
		}
	}
	return count
}
