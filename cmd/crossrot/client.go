package main

import (
	"cmp"
	"crypto/tls"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/crossrot/crossrot/internal/cli/progress"
	"github.com/crossrot/crossrot/internal/cli/report"
	"github.com/crossrot/crossrot/internal/format/keyfile"
	"github.com/crossrot/crossrot/internal/format/samplefile"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/pkg/api"
	"github.com/crossrot/crossrot/pkg/client"
)

// daemonTarget is the flags with which a client reaches its daemon.
type daemonTarget struct {
	address, tlsDir string
	plaintext       bool
}

func (t *daemonTarget) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&t.address, "to", "", "the daemon's address: HOST:PORT or unix:PATH")
	flags.StringVar(&t.tlsDir, "tls", "", "the alice-client or bob-client directory that 'crossrot certs' made")
	addPlaintextFlag(flags, &t.plaintext)
}

func addPlaintextFlag(flags *pflag.FlagSet, plaintext *bool) {
	flags.BoolVar(plaintext, "plaintext", false, "use no TLS; for loopback addresses only")
}

// connect runs a command's body with a client.
func (t *daemonTarget) connect(use func(*client.Client) error) (err error) {
	if err := rpc.CheckTransport(t.tlsDir != "", t.plaintext, t.address); err != nil {
		return err
	}
	var config *tls.Config
	if t.tlsDir != "" {
		if config, err = client.LoadTLS(t.tlsDir); err != nil {
			return err
		}
	}
	c, err := client.Dial(t.address, config)
	if err != nil {
		return err
	}
	defer func() { _ = c.Close() }() // fails only when closed twice
	return use(c)
}

type submitOptions struct {
	keyOutput
	input  sampleInput
	block  keyBlockFlags
	secret bool
	snr    optionalDB
	piped  count
}

func newSubmitCommand() *cobra.Command {
	var o submitOptions
	cmd := &cobra.Command{
		Use:   "submit FILE... --to ADDRESS --batch ID --out FILE",
		Short: "Submit one side's samples to its daemon, and write the key",
		Long: `Streams sample files, a directory or pattern of them, or - for standard input, to Alice's or Bob's
daemon as one batch, and waits for the other side to submit under the same batch id. Writes the key with
its bits packed least significant first, and then has the daemon erase its copy. If the batch breaks off,
'crossrot fetch' gets the finished frames.

With --secret on both sides the batch is a key block, and the file holds a secret key, as from
'crossrot distill'. Any flag that describes the devices implies it. Either side may give --detector,
--va, --eta and --epsilon; the recordings are Bob's. Name FILE before --vacuum and --dark.`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			samplefile.SortExpanded(args)
			o.input.flag, o.input.paths = "FILE", args
			if err := o.block.check(); err != nil {
				return err
			}
			return o.receive(cmd, func(c *client.Client, key *keyfile.Writer) (*api.Summary, error) { return o.submit(cmd, c, key) })
		},
	}
	o.addFlags(cmd)
	o.input.addFieldFlag(cmd.Flags(), "field")
	addFormatFlag(cmd.Flags(), &o.input.options.Format)
	addGivenSNRFlag(cmd.Flags(), &o.snr)
	addPipedLengthFlag(cmd.Flags(), &o.piped)
	cmd.Flags().BoolVar(&o.secret, "secret", false, "ask for a secret key, not for reconciled bits")
	o.block.addFlags(cmd.Flags())
	return cmd
}

func (o *submitOptions) submit(cmd *cobra.Command, c *client.Client, key *keyfile.Writer) (_ *api.Summary, err error) {
	inputs := append(o.block.recordings(), &o.input)
	for _, in := range inputs {
		defer in.close()
	}
	if err := openTogether(cmd, o.input.options.Format, inputs...); err != nil {
		return nil, inputError{err}
	}
	describeInputs(cmd, o.block.recordings()...)
	batch := client.Batch{ID: o.batch, Samples: cmp.Or(o.input.Samples, int64(o.piped)), SNRdB: o.snr.value, Layers: true}
	if o.secret || firstGiven(o.block.set) != "" {
		if batch.Samples == 0 {
			return nil, errUnknownLength
		}
		if batch.KeyBlock, err = o.block.terms(cmd.Context()); err != nil {
			return nil, err
		}
	}
	fmt.Fprintln(cmd.ErrOrStderr(), "Submitting", o.input.Describe())
	if gap := o.input.Gap(); gap != "" {
		fmt.Fprintf(cmd.ErrOrStderr(), "Warning: %s is missing from the numbering. The other side must leave out its partner.\n", gap)
	}
	meter := progress.Start(cmd.ErrOrStderr(), o.input.Samples, "samples")
	defer meter.Stop()
	meter.Wait("waiting for the other side to submit")
	started := false
	batch.Progress, batch.Started = meter.Add, func() {
		started = true
		meter.Resume()
	}
	summary, err := c.Reconcile(cmd.Context(), batch, &o.input, counted(meter, key.Add))
	meter.Stop()
	if err != nil && started && mayHaveFrames(meter.Done(), err) {
		left := "any frames that were finished"
		if batch.KeyBlock != nil {
			left = "the secret key if it was confirmed; if not, the block is void"
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "The batch broke off. 'crossrot fetch', run on each side with the same --to and --batch, gets %s.\n", left)
	}
	locateNotes(summary, &o.input)
	return summary, locateError(err, &o.input)
}

// mayHaveFrames is false if the daemon refused the samples themselves before any frame had finished.
func mayHaveFrames(samplesDone int64, err error) bool {
	code := status.Code(err)
	return samplesDone > 0 || code != codes.InvalidArgument && code != codes.FailedPrecondition
}

func newFetchCommand() *cobra.Command {
	var o keyOutput
	cmd := &cobra.Command{
		Use:   "fetch --to ADDRESS --batch ID --out FILE",
		Short: "Write the key of a batch that a daemon has stored",
		Long: `Gets a batch's stored frames, and then has the daemon erase its copy. After a batch broke off, both
daemons hold the same frames, so both sides get the same key. A key block has only its secret key.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return o.receive(cmd, func(c *client.Client, key *keyfile.Writer) (*api.Summary, error) {
				summary, err := c.Fetch(cmd.Context(), o.batch, key.Add)
				batch.MarkUnclosed(summary) // a daemon of the first release does not
				return summary, cmp.Or(err, batch.CheckFetched(summary))
			})
		},
	}
	o.addFlags(cmd)
	return cmd
}

func newReleaseCommand() *cobra.Command {
	var (
		target daemonTarget
		batch  string
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "release --to ADDRESS --batch ID",
		Short: "Erase a finished batch's key bits from a daemon",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return target.connect(func(c *client.Client) error {
				if err := c.Release(cmd.Context(), batch); err != nil || !asJSON {
					return batchFailed(cmd.Context(), err)
				}
				return printJSON(cmd.OutOrStdout(), map[string]string{"batch": batch})
			})
		},
	}
	target.addFlags(cmd.Flags())
	addBatchFlag(cmd.Flags(), &batch)
	addJSONFlag(cmd.Flags(), &asJSON)
	require(cmd, "to", "batch")
	return cmd
}

// keyOutput takes one batch's key from a daemon to a file.
type keyOutput struct {
	target              daemonTarget
	batch, out          string
	keep, force, asJSON bool
}

func (o *keyOutput) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	o.target.addFlags(flags)
	addBatchFlag(flags, &o.batch)
	flags.StringVar(&o.out, "out", "", "file for the key, or - to have it in the JSON")
	flags.BoolVar(&o.keep, "keep", false, "leave the key in the daemon too, until it is released or its time passes")
	addForceFlag(flags, &o.force)
	addJSONFlag(flags, &o.asJSON)
	require(cmd, "to", "batch", "out")
}

func addBatchFlag(flags *pflag.FlagSet, id *string) {
	flags.StringVar(id, "batch", "", "the batch's id, the same on both sides")
}

func (o *keyOutput) createKey() (*keyfile.Writer, error) {
	if o.out == inJSON {
		return keyfile.Hold(), needJSON(o.asJSON)
	}
	return keyfile.Create(o.out, o.force)
}

// receive releases the daemon's copy only once the key is on disk and the summary is out.
func (o *keyOutput) receive(cmd *cobra.Command, get func(*client.Client, *keyfile.Writer) (*api.Summary, error)) error {
	if err := batch.CheckID(o.batch); err != nil {
		return err
	}
	return o.target.connect(func(c *client.Client) error {
		key, err := o.createKey()
		if err != nil {
			return err
		}
		defer key.Discard()
		summary, err := get(c, key)
		if err != nil {
			return batchFailed(cmd.Context(), err)
		}
		if report.New(summary).NoKey() == nil {
			if err := key.Commit(); err != nil {
				return jobFailed(fmt.Errorf("%w; the daemon still has the key, for 'crossrot fetch'", err))
			}
		}
		if err := printSummary(cmd, summary, key.Held(), o.asJSON, fmt.Sprintf("The key is in %q.", o.out)); err != nil || o.keep {
			return err
		}
		if err := c.Release(cmd.Context(), o.batch); err != nil {
			fmt.Fprintf(cmd.ErrOrStderr(), "Warning: the daemon keeps its copy of the key until 'crossrot release' or its time passes: %v\n", err)
		}
		return nil
	})
}
