package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/crossrot/crossrot/internal/cli/progress"
	"github.com/crossrot/crossrot/internal/daemon"
	"github.com/crossrot/crossrot/internal/lab/bench"
	"github.com/crossrot/crossrot/internal/lab/simulate"
	"github.com/crossrot/crossrot/internal/protocol/params"
)

// maxBenchSamples keeps both sides' samples, which a round holds in memory, within 4 GB.
const maxBenchSamples = 5e8

type benchOptions struct {
	link   linkSetup
	batch  simulatedBatch
	beta   float64
	rounds int
	asJSON bool
}

type benchReport struct {
	Preset  string  `json:"preset"`
	Scheme  string  `json:"scheme"`
	Dim     int     `json:"dim"`
	Code    string  `json:"code"`
	Lift    int     `json:"lift"`
	SNRdB   float64 `json:"snr_db"`
	Kernel  string  `json:"kernel"`
	Threads int     `json:"threads"`
	bench.Result
}

func newBenchCommand() *cobra.Command {
	var o benchOptions
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure this machine's speed, stage by stage and end to end",
		Long: `Times each stage on one core, and whole batches through both daemons and their clients, under TLS on
loopback. The figures are medians over the rounds, each of which works on --samples samples.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return o.run(cmd) },
	}
	o.batch.addFlags(cmd.Flags())
	cmd.Flags().Float64Var(&o.beta, "beta", 0.93, "for a code of fixed rate, unless --snr-db is given, take the SNR at which it has this efficiency")
	cmd.Flags().IntVar(&o.rounds, "rounds", 3, "rounds to take the medians of")
	o.link.addFlags(cmd.Flags())
	addJSONFlag(cmd.Flags(), &o.asJSON)
	cmd.MarkFlagsMutuallyExclusive("beta", "snr-db")
	return cmd
}

func (o *benchOptions) run(cmd *cobra.Command) error {
	s, err := o.link.load()
	if err != nil {
		return err
	}
	dB, err := o.snrDB(s, cmd.Flags().Changed("beta") || !s.Grows && !cmd.Flags().Changed("snr-db"))
	if err := cmp.Or(err, daemon.CheckPositive("--rounds", o.rounds)); err != nil {
		return err
	}
	if o.batch.samples > maxBenchSamples || o.rounds > 1000 {
		return fmt.Errorf("bench takes at most %g samples and 1000 rounds", float64(maxBenchSamples))
	}
	meter := progress.Start(cmd.ErrOrStderr(), int64(o.rounds), "rounds")
	job := bench.Job{Setup: s, SNRdB: dB, Samples: int(o.batch.samples), Rounds: o.rounds, Threads: o.link.threads, RoundDone: func() { meter.Add(1) }}
	collectEarly()
	result, err := job.Run(cmd.Context())
	meter.Stop()
	if err != nil {
		return batchFailed(cmd.Context(), err)
	}
	r := benchReport{
		Preset: s.Preset, Scheme: string(s.Rotation.Config().Scheme), Dim: s.Rotation.Config().Dim, Code: s.CodeName, Lift: s.Code.Lift(),
		SNRdB: dB, Kernel: s.Kernel, Threads: cmp.Or(o.link.threads, runtime.GOMAXPROCS(0)), Result: result,
	}
	return printResult(cmd, o.asJSON, r, r.print)
}

func (o *benchOptions) snrDB(s *params.Setup, fromBeta bool) (float64, error) {
	dB := *o.batch.snr.value
	if fromBeta {
		if s.Grows || !(o.beta > 0 && o.beta <= 1) {
			return 0, errors.New("--beta is between 0 and 1, and needs a fixed rate: --rate, or a --code other than family")
		}
		dB = simulate.SNRdBAt(s, o.beta)
	}
	return dB, simulate.CheckSNR(dB)
}

func (r benchReport) print(w io.Writer) {
	fmt.Fprintf(w, "Preset %s. Scheme %s, d = %d. Code %q at lifting %d.\n\n", r.Preset, r.Scheme, r.Dim, r.Code, r.Lift)
	fmt.Fprintf(w, "%-50s %11s  %s\n", fmt.Sprintf("One core, at %.2f dB, on %s", r.SNRdB, r.Kernel), "ns a sample", "million samples a second")
	for _, stage := range []struct {
		name        string
		nanoseconds float64
	}{
		{"Bob: conditioning", r.BobCondition},
		{"Each side: fingerprint of spent samples", r.Fingerprint},
		{"Bob: key, masks, rotation, syndromes, tag", r.BobRotate},
		{"Alice: conditioning", r.AliceCondition},
		{"Alice: rotation, LLRs", r.AliceRotate},
		{fmt.Sprintf("Alice: decoding (%.0f iterations a frame), tag", r.Iterations), r.Decode},
		{"End to end: both daemons, both clients, TLS", r.EndToEnd},
	} {
		fmt.Fprintf(w, "%-50s %11.2f  %24.1f\n", stage.name, stage.nanoseconds, 1e3/stage.nanoseconds)
	}
	fmt.Fprintf(w, "\nEnd to end with --threads %d: %.1f million samples a second, net efficiency %.4f, FER %.2g.\n",
		r.Threads, r.SamplesPerSecond/1e6, r.NetEfficiency, r.FER)
}
