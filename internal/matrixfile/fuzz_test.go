package matrixfile

import (
	"bytes"
	"slices"
	"testing"
)

// fuzzFrom checks that whatever loads is a matrix that comes back the same from alist.
func fuzzFrom(f *testing.F, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		file, err := readBytes(content)
		if err != nil {
			return
		}
		code := file.Code
		if (code == nil) == (file.Table == nil) {
			t.Fatal("the file holds both a table and a code, or neither")
		}
		if code == nil || bitsOf(code) > 1000 || code.CoreChecks() >= code.KeyBits() {
			return
		}
		var alist bytes.Buffer
		check(t, WriteAlist(&alist, bitsOf(code), code.Checks(), false))
		again, err := readBytes(alist.Bytes())
		check(t, err)
		if !slices.EqualFunc(again.Code.Checks(), code.Checks(), slices.Equal) {
			t.Fatal("the matrix changes on its way through alist")
		}
	})
}

func texts(names ...string) (seeds [][]byte) {
	for _, name := range names {
		seeds = append(seeds, []byte(hammingTexts[name]))
	}
	return seeds
}

func FuzzAlist(f *testing.F) {
	fuzzFrom(f, texts("alist", "padded alist", "wrapped alist", "alist from 0", "rows-first alist")...)
}

func FuzzQCAndTable(f *testing.F) {
	fuzzFrom(f, append(texts("qc", "table"), []byte("3 2 9\n0 4 -1\n3 1 0\n0 1 1\n"))...)
}

func FuzzDense(f *testing.F) {
	fuzzFrom(f, texts("dense", "dense CSV", "bit strings", "printed", "sized dense")...)
}

func FuzzMarket(f *testing.F) {
	fuzzFrom(f, fixture(f, "coordinate.mtx"), fixture(f, "pattern.mtx"), fixture(f, "array.mtx"),
		[]byte("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 3\n2 1\n3 1\n3 2\n"))
}

func FuzzJSON(f *testing.F) { fuzzFrom(f, []byte(hammingJSON), []byte(shiftsJSON)) }

func FuzzArrays(f *testing.F) {
	var seeds [][]byte
	for _, name := range binaryFixtures {
		seeds = append(seeds, fixture(f, name))
	}
	fuzzFrom(f, seeds...)
}
