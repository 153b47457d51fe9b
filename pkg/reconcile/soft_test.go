package reconcile

import (
	"slices"
	"testing"
)

func TestSoftValuesCrossPagesAndAreWiped(t *testing.T) {
	values := make([]float32, 2*softPageValues+5)
	for i := range values {
		values[i] = float32(1 + i%251) // which bfloat16 holds exactly
	}
	var s softValues
	for run := range slices.Chunk(values, 300_007) {
		s.append(run)
	}
	for _, start := range []int{0, 3, softPageValues - 1, softPageValues, len(values)} {
		got := make([]float32, len(values)-start)
		if s.read(got, start); !slices.Equal(got, values[start:]) {
			t.Errorf("the values from %d on differ", start)
		}
	}
	pages := s.pages
	s.release()
	for i, page := range pages {
		if slices.Max(page[:]) != 0 {
			t.Errorf("page %d is not wiped", i)
		}
	}
}
