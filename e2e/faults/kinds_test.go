package faults

import (
	"github.com/crossrot/crossrot/internal/lab/source"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/pkg/api"
	"github.com/crossrot/crossrot/pkg/client"
	"github.com/crossrot/crossrot/pkg/keyrate"
)

// kind is a kind of batch. Each is short, but has more frames than Bob keeps open.
type kind struct {
	name    string
	samples int64
	snr     float64
	layers  bool
	terms   [2]*api.KeyBlock
}

var kinds = []*kind{
	{name: "plain", samples: 200_000, snr: awgn.FromDB(0)},
	{name: "layered", samples: 80_000, snr: awgn.FromDB(8), layers: true},
	keyBlock(),
}

// keyBlock is on a link so good that few samples give key.
func keyBlock() *kind {
	fibre := source.DefaultFibre(0.5)
	fibre.ModulationVariance, fibre.Detector = 1.2, keyrate.Detector{Detection: keyrate.Homodyne, Efficiency: 1, ElectronicNoise: 0.01}
	c := fibre.Calibration()
	return &kind{name: "key block", samples: 150_000, snr: fibre.Link().SNR(), terms: [2]*api.KeyBlock{
		{Va: c.ModulationVariance, Epsilon: 0.01},
		{
			Detector: "homodyne", Eta: c.Efficiency,
			Vacuum: &api.Recording{Variance: c.Vacuum.Variance, Exact: true}, Dark: &api.Recording{Variance: c.Dark.Variance, Exact: true},
		},
	}}
}

func (k *kind) isKeyBlock() bool { return k.terms[0] != nil }

// submission is what one side's client brings.
func (k *kind) submission(id string, side int, seed uint64) (client.Batch, client.Source) {
	x, y := source.NewSources(k.samples, k.snr, seed)
	return client.Batch{ID: id, Samples: k.samples, Layers: k.layers, KeyBlock: k.terms[side]}, []client.Source{x, y}[side]
}
