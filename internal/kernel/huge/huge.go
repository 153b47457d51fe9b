// Package huge allocates long buffers on the processor's huge pages, where the system has them.
// Dealt samples are read from more small pages than the processor keeps track of,
// and in a virtual machine each miss costs more than the work on the page.
package huge

import "unsafe"

const (
	pageBytes = 2 << 20
	// leastBytes keeps small buffers from making the heap around them coarse.
	leastBytes = pageBytes / 2
)

// Make is make([]T, length).
func Make[T any](length int) []T {
	values := make([]T, length)
	if size := uintptr(length) * unsafe.Sizeof(values[0]); size >= leastBytes {
		// Only whole pages can be huge, so the advice takes in the neighbours at both ends.
		start := uintptr(unsafe.Pointer(&values[0]))
		advise(start&^(pageBytes-1), (start+size+pageBytes-1)&^(pageBytes-1))
	}
	return values
}
