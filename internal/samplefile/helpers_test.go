package samplefile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
)

// drain reads r to its end in pieces that fit no chunk or row.
func drain(r *Reader, err error) ([]float64, error) {
	if err != nil {
		return nil, err
	}
	var all []float64
	piece := make([]float64, 777)
	for {
		n, err := r.Read(piece)
		all = append(all, piece[:n]...)
		if errors.Is(err, io.EOF) {
			return all, r.Close()
		} else if err != nil {
			return all, errors.Join(err, r.Close())
		}
	}
}

func sharedFile(t *testing.T, name string) string {
	t.Helper()
	path := filepath.Join("..", "..", "..", "shared", "files", "samples", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("other projects' files are not part of the repository: %v", err)
	}
	return path
}
