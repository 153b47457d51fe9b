package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/pkg/api"
	"github.com/crossrot/crossrot/pkg/client"
)

const statusTimeout = 10 * time.Second

type statusReport struct {
	Role       string        `json:"role,omitempty"`
	Version    string        `json:"version,omitempty"`
	Ready      bool          `json:"ready"`
	Problem    string        `json:"problem,omitempty"`
	Scheme     string        `json:"scheme,omitempty"`
	Dim        int32         `json:"dim,omitempty"`
	Code       string        `json:"code,omitempty"`
	CodeDigest string        `json:"code_digest,omitempty"`
	Lift       int32         `json:"lift,omitempty"`
	Rate       float64       `json:"rate,omitempty"`
	Kernel     string        `json:"kernel,omitempty"`
	Load       *loadStatus   `json:"load,omitempty"`
	Batches    []batchStatus `json:"batches,omitzero"`
}

type loadStatus struct {
	Running       int32   `json:"running"`
	MaxRunning    int32   `json:"max_running"`
	Waiting       int32   `json:"waiting"`
	MaxWaiting    int32   `json:"max_waiting"`
	LongestWait   float64 `json:"longest_wait_seconds"`
	ReservedBytes int64   `json:"reserved_bytes"`
	MaxBytes      int64   `json:"max_bytes"`
}

type batchStatus struct {
	Batch   string `json:"batch"`
	State   string `json:"state"`
	Frames  int64  `json:"frames"`
	KeyBits int64  `json:"key_bits"`
	Secret  bool   `json:"secret"`
}

func newStatusCommand() *cobra.Command {
	var (
		target  daemonTarget
		metrics string
		asJSON  bool
	)
	cmd := &cobra.Command{
		Use:   "status --to ADDRESS",
		Short: "Show whether a daemon is ready, and its batches",
		Long:  "Shows a daemon's parameters and batches. The exit status is 1 unless a new batch would be taken,\nand could run in its turn.",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			ctx, cancel := context.WithTimeout(cmd.Context(), statusTimeout)
			defer cancel()
			var r statusReport
			switch {
			case (target.address == "") == (metrics == ""):
				return errors.New("give one of --to and --metrics")
			case metrics != "":
				r, err = probe(ctx, metrics)
			default:
				err = target.connect(func(c *client.Client) error {
					response, err := c.Status(ctx)
					r = newStatusReport(response)
					return jobFailed(err)
				})
			}
			if err != nil {
				return err
			}
			if err := printResult(cmd, asJSON, r, r.print); err != nil || r.Ready {
				return err
			}
			return jobFailed(errors.New("not ready: " + fault.Printable(r.Problem)))
		},
	}
	target.addFlags(cmd.Flags())
	cmd.Flags().StringVar(&metrics, "metrics", "", "only ask /readyz at this HOST:PORT, which needs no certificate")
	addJSONFlag(cmd.Flags(), &asJSON)
	return cmd
}

func probe(ctx context.Context, address string) (statusReport, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+"/readyz", http.NoBody)
	if err != nil {
		return statusReport{}, fmt.Errorf("--metrics %q is not HOST:PORT", address)
	}
	response, err := new(http.Transport).RoundTrip(request)
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return statusReport{}, jobFailed(errors.New(rpc.NoAnswer))
	}
	if failed, _ := errors.AsType[*net.OpError](err); failed != nil && failed.Op == "dial" || err != nil && ctx.Err() != nil {
		return statusReport{}, jobFailed(fmt.Errorf("cannot reach the daemon's --metrics port: %w", err))
	} else if failed != nil || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return statusReport{}, jobFailed(fmt.Errorf("%s closed the connection: the daemon is going away, or this is not a daemon's --metrics port; for its --listen port, use --to", address))
	}
	wrongPort := jobFailed(fmt.Errorf("%s is not a daemon's --metrics port; for its --listen port, use --to", address))
	if err != nil {
		return statusReport{}, wrongPort
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, 1<<12))
	r := statusReport{Ready: response.StatusCode == http.StatusOK}
	if response.StatusCode == http.StatusServiceUnavailable {
		r.Problem = strings.TrimSpace(string(body))
	} else if !r.Ready {
		err = wrongPort
	}
	return r, jobFailed(errors.Join(err, response.Body.Close()))
}

func newStatusReport(s *api.StatusResponse) statusReport {
	p := s.GetParameters()
	r := statusReport{
		Role: s.GetRole(), Version: s.GetVersion(), Ready: s.GetReady(), Problem: s.GetProblem(), Kernel: s.GetKernel(),
		Scheme: p.GetScheme(), Dim: p.GetDim(), Code: p.GetCode(), CodeDigest: fmt.Sprintf("%x", p.GetCodeDigest()),
		Lift: p.GetLift(), Rate: p.GetRate(), Batches: []batchStatus{},
	}
	if l := s.GetLoad(); l != nil {
		r.Load = &loadStatus{l.GetRunning(), l.GetMaxRunning(), l.GetWaiting(), l.GetMaxWaiting(), l.GetLongestWaitSeconds(), l.GetReservedBytes(), l.GetMaxBytes()}
	}
	for _, b := range s.GetBatches() {
		r.Batches = append(r.Batches, batchStatus{b.GetBatch(), b.GetState(), b.GetFrames(), b.GetKeyBits(), b.GetSecret()})
	}
	return r
}

func (r statusReport) print(table io.Writer) {
	fmt.Fprintf(table, "Ready\t%s\n", map[bool]string{true: "yes", false: "no"}[r.Ready])
	if r.Role == "" {
		return
	}
	rate := "growing"
	if r.Rate != 0 {
		rate = fmt.Sprintf("rate %.4g", r.Rate)
	}
	fmt.Fprintf(table, "Daemon\t%s\n", fault.Printable(fmt.Sprintf("%s, version %s, kernel %s", r.Role, r.Version, r.Kernel)))
	fmt.Fprintf(table, "Rotation\t%s, dimension %d\n", fault.Printable(r.Scheme), r.Dim)
	fmt.Fprintf(table, "Code\t%s (digest %.16s), lifting %d, %s\n", fault.Printable(r.Code), r.CodeDigest, r.Lift, rate)
	if l := r.Load; l != nil {
		fmt.Fprintf(table, "Load\t%d of at most %d batches run, and %d of at most %d wait", l.Running, l.MaxRunning, l.Waiting, l.MaxWaiting)
		if l.Waiting > 0 {
			fmt.Fprintf(table, ", the oldest for %.1f s", l.LongestWait)
		}
		fmt.Fprintln(table)
		if l.MaxBytes > 0 {
			fmt.Fprintf(table, "Memory\t%d of %d MiB for batches are reserved\n", l.ReservedBytes>>20, l.MaxBytes>>20)
		}
	}
	if len(r.Batches) > 0 {
		fmt.Fprint(table, "\nBatch\tState\tFrames\tKey bits\n")
	}
	for _, b := range r.Batches {
		fmt.Fprintf(table, "%q\t%s\t%d\t%d%s\n", b.Batch, fault.Printable(b.State), b.Frames, b.KeyBits, map[bool]string{true: " secret"}[b.Secret])
	}
}
