package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/grpc/codes"

	"github.com/crossrot/crossrot/internal/cli/progress"
	"github.com/crossrot/crossrot/internal/cli/report"
	"github.com/crossrot/crossrot/internal/daemon/inproc"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/pkg/api"
)

// What the commands that run a batch share.

var errInterrupted = errors.New("interrupted")

// inputError is a fault in a file that showed only while its batch ran.
type inputError struct{ error }

// batchFailed gives a batch's error its exit status. It passes nil through.
func batchFailed(ctx context.Context, err error) error {
	switch _, isInput := errors.AsType[inputError](err); {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return jobFailed(errInterrupted)
	case isInput, rpc.Code(err) == codes.InvalidArgument:
		return err
	}
	return jobFailed(err)
}

func addGivenSNRFlag(flags *pflag.FlagSet, snr *optionalDB) {
	flags.Var(snr, "snr-db", "SNR per sample in dB, if known; the daemons measure it in any case")
}

func addPipedLengthFlag(flags *pflag.FlagSet, samples *count) {
	flags.Var(samples, "samples", "the length of input from a pipe, so that it is known before a sample is spent")
}

func addForceFlag(flags *pflag.FlagSet, force *bool) {
	flags.BoolVar(force, "force", false, "overwrite what --out names")
}

// reconcileHere runs a batch of about the given length through two daemons in this process.
func reconcileHere(cmd *cobra.Command, s *params.Setup, threads int, samples int64, alice, bob inproc.Party) (*api.Summary, error) {
	collectEarly()
	pair, err := inproc.StartPair(s, threads)
	if err != nil {
		return nil, batchFailed(cmd.Context(), err)
	}
	defer pair.Close()
	meter := progress.Start(cmd.ErrOrStderr(), samples, "samples")
	defer meter.Stop()
	bob.Key, bob.Batch.Progress = counted(meter, bob.Key), meter.Add
	summary, err := pair.Reconcile(cmd.Context(), alice, bob)
	return summary, batchFailed(cmd.Context(), err)
}

// counted adds each frame to a meter before keep, which may be nil, takes it.
func counted(meter *progress.Meter, keep func(*api.Frame) error) func(*api.Frame) error {
	return func(frame *api.Frame) error {
		meter.Add(frame.GetSamples())
		if keep == nil {
			return nil
		}
		return keep(frame)
	}
}

// printSummary fails the job if it gave no key. A key, from --out -, joins the JSON; closing ends the table.
func printSummary(cmd *cobra.Command, summary *api.Summary, key []byte, asJSON bool, closing string) error {
	r := report.New(summary)
	r.Key = key
	err := printResult(cmd, asJSON, r, func(w io.Writer) {
		if r.Print(w); r.NoKey() == nil {
			fmt.Fprintln(w, closing)
		}
	})
	return cmp.Or(err, jobFailed(r.NoKey()))
}
