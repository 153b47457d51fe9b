package intake

import "math/bits"

const (
	// Reach is how far apart a sample's place in the batch and in the dealt order can be.
	Reach = 1 << 22
	// MaxLag is how far Alice's samples are kept beyond those that Bob's runs name.
	MaxLag = 1 << 19
	// slabSamples go through all their layers before the next begin. The last slab has from half as
	// many to half as many again.
	slabSamples = 1 << 21

	// hands is how many places of the batch the chunks are dealt from, in turn.
	hands     = 128
	pairBits  = 6 // hands/2 is 1 << pairBits
	unbounded = 1 << 60
)

// Order is the public order in which frames take a batch's samples. A position counts samples in it.
// The zero value takes them as they came.
//
// With a Chunk they are dealt: each run of hands chunks comes from places spread evenly over Reach
// to either side. Every row of every frame then meets the same mix of good and bad samples, and that
// mix changes slowly whatever the channel does.
//
// With Layers, the dealt samples from Origin on come slab by slab, and each slab once for each layer.
type Order struct {
	Chunk  int
	Layers int
	Origin int64
	// Margin is kept on both sides of the samples in use.
	Margin int64

	samples int64 // of the batch, or unbounded before its end
}

// ChunkFor returns a chunk of whole blocks and symbols, so that no block mixes two places.
func ChunkFor(dim int) int {
	const shortest = 64
	chunk := (shortest + dim - 1) / dim * dim
	return chunk << (chunk % 2)
}

// Piece is consecutive samples of a loan that were also consecutive in the batch.
type Piece struct {
	// Offset is in the loan, and Place in the batch.
	Offset, Length int
	Place          int64
	Layer          int
	// Slab holds what the earlier layers have left at these places. It is nil without layers.
	Slab []float32
}

func (o Order) row() int64 { return max(1, hands*int64(o.Chunk)) }

func (o Order) reach() int64 {
	if o.Chunk == 0 {
		return 0
	}
	return Reach / o.row() * o.row()
}

// dealer finds places, with the divisions that all of them share done once.
type dealer struct {
	chunk, rows, reachRows int64
	// index is that of the chunk after the last, so that a walk in order divides nothing.
	index int64
}

func (o Order) dealer() dealer {
	rows := o.samples / o.row()
	return dealer{chunk: int64(o.Chunk), rows: rows, reachRows: min(rows, o.reach()/o.row())}
}

// place returns where a dealt sample was in the batch, and how many follow it there.
//
// Hands 2i and 2i + 1 form a ring, up the rows of one and down those of the other. Each ring is
// turned by an offset of its own, so no sample is left over at either end.
func (d *dealer) place(dealt int64) (place, following int64) {
	chunk, rows := d.chunk, d.rows
	if chunk == 0 || dealt >= rows*hands*chunk {
		return dealt, unbounded
	}
	index := d.index
	if dealt != index*chunk {
		index = dealt / chunk
	}
	d.index = index + 1
	row, hand, within := index/hands, index%hands, dealt-index*chunk
	rank := int64(bits.Reverse8(uint8(hand/2)) >> (8 - pairBits))
	if hand%2 == 1 {
		row = 2*rows - 1 - row
	}
	if row, hand = row+(2*rank+1)*d.reachRows/hands, hand&^1; row >= 2*rows {
		row -= 2 * rows
	}
	if row >= rows {
		row, hand = 2*rows-1-row, hand+1
	}
	return (row*hands+hand)*chunk + within, chunk - within
}

// Locate returns a position's place and layer, in a batch of so many samples.
func (o Order) Locate(position, samples int64) (place int64, layer int) {
	if o.samples = samples; o.hasLayers(position) {
		s := o.slabAt(position)
		position, layer = s.dealt+(position-s.position)%s.length, int((position-s.position)/s.length)
	}
	d := o.dealer()
	place, _ = d.place(position)
	return place, layer
}

// slab is dealt samples that go through the layers together.
type slab struct{ dealt, length, position int64 }

// layered counts the samples that the layers take: all but less than a chunk.
func (o Order) layered() int64 { return (o.samples - o.Origin) / int64(o.Chunk) * int64(o.Chunk) }

func (o Order) usualSlab() int64 { return slabSamples / int64(o.Chunk) * int64(o.Chunk) }

func (o Order) hasLayers(position int64) bool { return o.Layers > 1 && position >= o.Origin }

func (o Order) slabAt(position int64) slab {
	usual, layers := o.usualSlab(), int64(o.Layers)
	last := max(0, (o.layered()+usual/2)/usual-1)
	index := min((position-o.Origin)/(layers*usual), last)
	s := slab{dealt: o.Origin + index*usual, length: usual, position: o.Origin + index*layers*usual}
	if index == last {
		s.length = o.layered() - last*usual
	}
	return s
}

// places bounds the places that the positions from start to end draw on, margins included.
func (o Order) places(start, end int64) (low, high int64) {
	if o.hasLayers(start) {
		start = o.slabAt(start).dealt
	}
	if o.hasLayers(end - 1) {
		s := o.slabAt(end - 1)
		end = s.dealt + s.length
	}
	return start/o.row()*o.row() - o.reach() - o.Margin, (end+o.row()-1)/o.row()*o.row() + o.reach() + o.Margin
}

// positions counts those that a batch of which so many samples have arrived is sure to have.
func (o Order) positions(arrived int64) int64 {
	switch dealt := max(0, arrived-o.reach()-o.Margin) / o.row() * o.row(); {
	case o.samples < unbounded && o.Layers > 1:
		return o.Origin + int64(o.Layers)*o.layered()
	case o.samples < unbounded:
		return o.samples
	case o.Layers > 1:
		return o.Origin + max(0, dealt-o.Origin)/o.usualSlab()*o.usualSlab()*int64(o.Layers)
	default:
		return dealt
	}
}

// LayerGap is the least distance between two layers of one sample.
func (o Order) LayerGap() int64 {
	if o.layered() < o.usualSlab()*3/2 {
		return o.layered()
	}
	return o.usualSlab() / 2
}
