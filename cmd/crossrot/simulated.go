package main

import (
	"cmp"
	"fmt"
	"math/rand/v2"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/crossrot/crossrot/internal/daemon/inproc"
	"github.com/crossrot/crossrot/internal/lab/source"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/recording"
	"github.com/crossrot/crossrot/internal/protocol/secret"
	"github.com/crossrot/crossrot/pkg/api"
	"github.com/crossrot/crossrot/pkg/client"
)

// simulatedBatch is the flags that describe simulated samples: at an SNR, or with --distance on a fibre.
type simulatedBatch struct {
	samples count
	snr     optionalDB
	seed    uint64

	onFibre          bool
	fibre            source.Fibre
	fibreFlags       *pflag.FlagSet // those that need --distance
	recordingSamples count
	epsilon          float64
}

func (b *simulatedBatch) addFlags(flags *pflag.FlagSet) {
	b.samples, b.snr.value = 20_000_000, new(-15.4)
	flags.Var(&b.samples, "samples", "real samples on each side")
	flags.Var(&b.snr, "snr-db", "SNR per sample of the simulated channel, in dB")
}

// addFibreFlags adds to addFlags, for a command that calls resolve.
func (b *simulatedBatch) addFibreFlags(flags *pflag.FlagSet) {
	b.fibre, b.epsilon = source.DefaultFibre(0), secret.DefaultEpsilon
	flags.Float64Var(&b.fibre.DistanceKm, "distance", 0, "simulate so many `km` of fibre, with the recordings that a secret key needs; --samples is then 3e7")
	b.fibreFlags = pflag.NewFlagSet("fibre", pflag.ContinueOnError)
	addDetectorFlags(b.fibreFlags, &b.fibre.Detector)
	addLineFlags(b.fibreFlags, &b.fibre.Line)
	b.fibreFlags.Float64Var(&b.fibre.ModulationVariance, "va", b.fibre.ModulationVariance, "the modulation variance V_A of each quadrature, in shot-noise units (SNU)")
	b.fibreFlags.Var(&b.recordingSamples, "recording-samples", "samples in each of the vacuum and dark recordings (default: as many)")
	flags.AddFlagSet(b.fibreFlags)
}

func (b *simulatedBatch) addEpsilonFlag(flags *pflag.FlagSet) {
	addEpsilonFlag(b.fibreFlags, &b.epsilon)
	flags.AddFlagSet(b.fibreFlags)
}

func (b *simulatedBatch) addSeedFlag(flags *pflag.FlagSet) {
	flags.Uint64Var(&b.seed, "seed", 0, "seed of the simulated samples (default a new one each time)")
}

// resolve completes the batch from the flags that were given, and refuses those that would be ignored.
func (b *simulatedBatch) resolve(flags *pflag.FlagSet) error {
	if b.onFibre = flags.Changed("distance"); !b.onFibre {
		if name := firstGiven(b.fibreFlags); name != "" {
			return fmt.Errorf("--%s describes a simulated fibre: give its --distance too", name)
		}
		return nil
	}
	if flags.Changed("snr-db") {
		return fmt.Errorf("a fibre's SNR follows from --distance and --va: leave out --snr-db %s", &b.snr)
	}
	if err := cmp.Or(b.fibre.Check(), secret.CheckEpsilon(b.epsilon)); err != nil {
		return err
	}
	if !flags.Changed("samples") {
		b.samples = source.FibreSamples
	}
	b.recordingSamples = cmp.Or(b.recordingSamples, b.samples)
	b.snr.value = new(awgn.ToDB(b.fibre.Link().SNR()))
	return nil
}

// channel completes "samples …".
func (b *simulatedBatch) channel() string {
	if b.onFibre {
		return fmt.Sprintf("over %g km of fibre (%.1f dB)", b.fibre.DistanceKm, *b.snr.value)
	}
	return fmt.Sprintf("at %g dB", *b.snr.value)
}

// simulatedInput is one stream of samples. Its name is its flag's in distill.
type simulatedInput struct {
	name    string
	samples count
	source  *source.Source
}

// draw returns Alice's and Bob's samples, and on a fibre then the vacuum and dark recordings.
func (b *simulatedBatch) draw(flags *pflag.FlagSet) []simulatedInput {
	seed := b.seed
	if !flags.Changed("seed") {
		seed = rand.Uint64()
	}
	if !b.onFibre {
		x, y := source.NewSources(int64(b.samples), awgn.FromDB(*b.snr.value), seed)
		return []simulatedInput{{"alice", b.samples, x}, {"bob", b.samples, y}}
	}
	x, y := b.fibre.Sources(int64(b.samples), seed)
	vacuum, dark := b.fibre.Recordings(int64(b.recordingSamples), seed)
	return []simulatedInput{{"alice", b.samples, x}, {"bob", b.samples, y}, {"vacuum", b.recordingSamples, vacuum}, {"dark", b.recordingSamples, dark}}
}

// parties tell the daemons only what a laboratory would know: the devices, and the recordings as measured.
func (b *simulatedBatch) parties(cmd *cobra.Command, id string) (alice, bob inproc.Party, err error) {
	inputs := b.draw(cmd.Flags())
	batch := client.Batch{ID: id, Samples: int64(b.samples), Layers: true}
	if d := b.fibre.Detector; b.onFibre {
		batch.KeyBlock = &api.KeyBlock{Detector: string(d.Detection), Untrusted: d.Untrusted, Va: b.fibre.ModulationVariance, Eta: d.Efficiency, Epsilon: b.epsilon}
		if err := recording.Describe(batch.KeyBlock, recorded(cmd.Context(), inputs[2].source), recorded(cmd.Context(), inputs[3].source)); err != nil {
			return alice, bob, inputError{err}
		}
	}
	return inproc.Party{Batch: batch, Samples: inputs[0].source}, inproc.Party{Batch: batch, Samples: inputs[1].source}, nil
}
