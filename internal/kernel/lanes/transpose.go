package lanes

// Load deals consecutive blocks of len(dst) numbers into the lanes of dst. src holds 1 to Width blocks; lanes that it
// does not reach are set to 1.
func (o *Ops) Load(dst []Vec, src []float32) { load(dst, src) }

// Store is the inverse of Load.
func (o *Ops) Store(dst []float32, src []Vec) { store(dst, src) }

// LoadBytes is Load for int8.
func (o *Ops) LoadBytes(dst []Bytes, src []byte) { load(dst, src) }

// StoreBytes is the inverse of LoadBytes.
func (o *Ops) StoreBytes(dst []byte, src []Bytes) { store(dst, src) }

func load[T float32 | byte](dst [][Width]T, src []T) {
	for l := range Width {
		if len(src) == 0 {
			for i := range dst {
				dst[i][l] = 1
			}
			continue
		}
		for i, x := range src[:len(dst)] {
			dst[i][l] = x
		}
		src = src[len(dst):]
	}
}

func store[T float32 | byte](dst []T, src [][Width]T) {
	for l := 0; l < Width && len(dst) > 0; l++ {
		block := dst[:len(src)]
		for i := range block {
			block[i] = src[i][l]
		}
		dst = dst[len(src):]
	}
}
