// Command crossrot reconciles the samples of a CV-QKD system into identical key bits, and distils
// a secret key from them.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/crossrot/crossrot/internal/daemon"
)

const (
	exitFailed   = 1
	exitBadInput = 2
)

func main() {
	os.Exit(run())
}

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	root, out := newRootCommand(), &watchedOutput{Writer: os.Stdout}
	root.SetOut(out)
	err := execute(ctx, root, os.Args[1:])
	if err == nil {
		return 0
	}
	fmt.Fprintln(os.Stderr, "crossrot:", err)
	status := exitBadInput
	if _, failed := errors.AsType[jobError](err); failed {
		status = exitFailed
	}
	if asksForJSON(os.Args[1:]) && !out.used {
		printFailure(out, err, status)
	}
	return status
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "crossrot",
		Short:         "Reconcile CV-QKD samples, and distil a secret key from them",
		Version:       daemon.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see '%s --help')", err, cmd.CommandPath())
	})
	root.AddCommand(
		newDemoCommand(), newDistillCommand(), newReconcileCommand(), newGenerateCommand(),
		newAliceCommand(), newBobCommand(), newDecoderCommand(), newCertsCommand(),
		newSubmitCommand(), newFetchCommand(), newReleaseCommand(), newStatusCommand(), newFeedCommand(),
		newSimulateCommand(), newReproduceCommand(), newAuditCommand(), newBenchCommand(), newKeyrateCommand(), newCodeCommand(),
		newManualCommand(),
	)
	return root
}

// jobError marks a job that failed although it was asked for correctly.
// Every other error is bad usage or bad input.
type jobError struct{ error }

func (e jobError) Unwrap() error { return e.error }

// jobFailed gives err the exit status of a failed job. It passes nil through.
func jobFailed(err error) error {
	if err == nil {
		return nil
	}
	return jobError{err}
}

// printJSON writes the one object that --json promises.
func printJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return jobFailed(encoder.Encode(value))
}

// printResult writes value as JSON, or else what text writes, with its tabs aligned as columns.
func printResult(cmd *cobra.Command, asJSON bool, value any, text func(io.Writer)) error {
	if asJSON {
		return printJSON(cmd.OutOrStdout(), value)
	}
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	text(table)
	return jobFailed(table.Flush())
}
