package samplefile

import (
	"bytes"
	"errors"

	"github.com/crossrot/crossrot/internal/input"
	"github.com/crossrot/crossrot/internal/numpyfile"
)

func recognise(source *input.Source, o Options) (samples, error) {
	head := source.Head()
	switch {
	case numpyfile.IsNPY(head):
		return openNPY(source, o)
	case numpyfile.IsNPZ(head):
		file, err := source.Whole()
		if err != nil {
			return samples{}, err
		}
		arrays, err := numpyfile.ReadNPZ(file)
		if err != nil {
			return samples{}, err
		}
		return openArrays(arrays, "npz array", o)
	}
	if err := input.RefuseForeign(head); err != nil {
		return samples{}, err
	}
	return samples{}, errors.New("it is neither a .npy nor a .npz file")
}

func openNPY(source *input.Source, o Options) (samples, error) {
	// A pipe is held in memory only if its columns lie one after another.
	probe, err := numpyfile.StreamNPY(bytes.NewReader(source.Head()))
	if err != nil {
		return samples{}, err
	}
	if l, _ := layoutOf(probe); !source.Seekable() && !l.planar {
		a, err := numpyfile.StreamNPY(source.Stream())
		if err != nil {
			return samples{}, err
		}
		return openArray(a, "npy array", splitField(o.Field), o.FieldFlag)
	}
	file, err := source.Whole()
	if err != nil {
		return samples{}, err
	}
	a, err := numpyfile.ReadNPY(file)
	if err != nil {
		return samples{}, err
	}
	return openArray(a, "npy array", splitField(o.Field), o.FieldFlag)
}
