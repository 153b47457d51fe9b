package reconcile

import (
	"sync"

	"github.com/crossrot/crossrot/internal/kernel/convert"
)

const softPageValues = 1 << 19

var (
	softPagePool = sync.Pool{New: func() any { return new([softPageValues]uint16) }}
	roomPool     = sync.Pool{New: func() any { return new([]float32) }}
)

// softValues has a value for each sample of a frame. They are kept as bfloat16, whose rounding takes
// a millionth of the SNR, and in pages, so that a long frame is never copied as it grows.
type softValues struct {
	pages  []*[softPageValues]uint16
	length int
}

func (s *softValues) append(values []float32) {
	for len(values) > 0 {
		if s.length == len(s.pages)*softPageValues {
			s.pages = append(s.pages, softPagePool.Get().(*[softPageValues]uint16))
		}
		free := s.pages[len(s.pages)-1][s.length%softPageValues:]
		n := min(len(free), len(values))
		convert.ToBfloat16(free[:n], values)
		s.length, values = s.length+n, values[n:]
	}
}

// read fills dst with the values from start on.
func (s *softValues) read(dst []float32, start int) {
	for len(dst) > 0 {
		kept := s.pages[start/softPageValues][start%softPageValues:]
		n := min(len(kept), len(dst))
		convert.FromBfloat16(dst[:n], kept)
		start, dst = start+n, dst[n:]
	}
}

func (s *softValues) release() {
	for i, page := range s.pages {
		clear(page[:min(softPageValues, s.length-i*softPageValues)])
		softPagePool.Put(page)
	}
	*s = softValues{}
}

// withRoom lends room for so many values, with any content, and wipes it afterwards.
func withRoom(length int, use func(room []float32) error) error {
	room := roomPool.Get().(*[]float32)
	*room = lengthen((*room)[:0], length)
	defer roomPool.Put(room)
	defer clear(*room)
	return use(*room)
}
