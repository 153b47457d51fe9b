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

// Satisfied reports whether those signs meet every core check. Most words fail one of the first few.
func (d *Decoder) Satisfied() bool {
	const firstChecks = 128
	for i := range min(d.coreRows*d.lift, d.lift, firstChecks) {
		odd := bitvec.Get(d.word.syndrome, i)
		for k := range d.rows[0].edges {
			odd ^= byte(uint16(d.rows[0].edges[k].at(d.beliefs, i, d.lift)[0]) >> 15)
		}
		if odd != 0 {
			return false
		}
	}
	return d.Unsatisfied() == 0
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

// pins are the key bits whose values are known.
type pins struct {
	list          []int32 // positions in the key, each once
	known, values []byte  // packed, by position
}

// Pin fixes a key bit.
func (d *Decoder) Pin(position int, bit byte) {
	p := &d.pins
	if p.known == nil {
		size := bitvec.Bytes(len(d.punctured) * d.lift)
		p.known, p.values = make([]byte, size), make([]byte, size)
	}
	if bitvec.Get(p.known, position) == 0 {
		p.list = append(p.list, int32(position))
	}
	bitvec.Set(p.known, position, 1)
	bitvec.Set(p.values, position, bit)
	d.restorePin(position)
}

// restorePins undoes an iteration's messages, which would wear a finite belief down in time.
func (d *Decoder) restorePins() {
	for _, position := range d.pins.list {
		d.restorePin(int(position))
	}
}

func (d *Decoder) restorePin(position int) {
	column, i := d.column(position/d.lift), position%d.lift
	column[i] = pinned * (1 - 2*int16(bitvec.Get(d.pins.values, position)))
	if i < lanes {
		column[d.lift+i] = column[i]
	}
}

func (p *pins) wipe() {
	clear(p.list)
	clear(p.known)
	clear(p.values)
	p.list = p.list[:0]
}
