package lanes

// Load deals consecutive blocks of len(dst) numbers into the lanes of dst. src holds 1 to Width blocks; lanes that it
// does not reach are set to 1.
func (o *Ops) Load(dst []Vec, src []float32) { o.floats.load(dst, src) }

// Store is the inverse of Load.
func (o *Ops) Store(dst []float32, src []Vec) { o.floats.store(dst, src) }

// LoadBytes is Load for int8.
func (o *Ops) LoadBytes(dst []Bytes, src []byte) { o.bytes.load(dst, src) }

// StoreBytes is the inverse of LoadBytes.
func (o *Ops) StoreBytes(dst []byte, src []Bytes) { o.bytes.store(dst, src) }

// transposer moves numbers between blocks and lanes. Where it has vector functions, they move as many whole groups of
// columns as there are when all lanes are in use.
type transposer[T float32 | byte] struct {
	group       int // a power of two
	elementSize int
	loadGroups  func(dst [][Width]T, src []T, stride int)
	storeGroups func(dst []T, src [][Width]T, stride int)
}

func (t *transposer[T]) load(dst [][Width]T, src []T) {
	dim, done := len(dst), 0
	if len(src) == Width*dim {
		if dim == 1 {
			dst[0] = [Width]T(src)
			return
		}
		if t.loadGroups != nil && dim >= t.group {
			t.loadGroups(dst, src, dim*t.elementSize)
			done = dim &^ (t.group - 1)
		}
	}
	for i := done; i < dim; i++ {
		column, l := &dst[i], 0
		for at := uint(i); l < Width && at < uint(len(src)); l, at = l+1, at+uint(dim) {
			column[l] = src[at]
		}
		for ; l < Width; l++ {
			column[l] = 1
		}
	}
}

func (t *transposer[T]) store(dst []T, src [][Width]T) {
	dim, done := len(src), 0
	if len(dst) == Width*dim {
		if dim == 1 {
			*(*[Width]T)(dst) = src[0]
			return
		}
		if t.storeGroups != nil && dim >= t.group {
			t.storeGroups(dst, src, dim*t.elementSize)
			done = dim &^ (t.group - 1)
		}
	}
	for i := done; i < dim; i++ {
		column := &src[i]
		for l, at := 0, uint(i); l < Width && at < uint(len(dst)); l, at = l+1, at+uint(dim) {
			dst[at] = column[l]
		}
	}
}
