package decode

import "github.com/crossrot/crossrot/internal/bitvec"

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
