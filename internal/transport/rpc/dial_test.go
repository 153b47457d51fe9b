package rpc

import (
	"context"
	"errors"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/resolver"
	"google.golang.org/grpc/status"

	"github.com/crossrot/crossrot/pkg/api"
)

func TestAZoneSurvivesTheTarget(t *testing.T) {
	const address = "[fe80::1%eth0]:7400"
	for _, balance := range []bool{false, true} {
		connection, err := Dial(address, nil, balance) // which connects only when it is used
		if err != nil {
			t.Fatal(err)
		}
		target := connection.CanonicalTarget()
		if err := connection.Close(); err != nil || !strings.HasSuffix(target, ":///"+address) {
			t.Errorf("the target is %v: %v", target, err)
		}
	}
}

type heardAddresses struct {
	resolver.ClientConn
	address atomic.Value
}

func (h *heardAddresses) ReportError(error) {}

func (h *heardAddresses) UpdateState(state resolver.State) error {
	h.address.Store(state.Endpoints[0].Addresses[0].Addr)
	return nil
}

func TestANameIsFoundWithinAMinuteHoweverLongItWasAbsent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var ip atomic.Pointer[string]
		heard := new(heardAddresses)
		lookups, err := names{func(_ context.Context, server, host string) ([]string, error) {
			if found := ip.Load(); found != nil && server == "server" && host == "workers" {
				return []string{*found}, nil
			}
			return nil, errors.New("no such host")
		}}.Build(resolver.Target{URL: url.URL{Host: "server", Path: "/workers:7403"}}, heard, resolver.BuildOptions{})
		if err != nil {
			t.Fatal(err)
		}
		defer lookups.Close()
		time.Sleep(time.Hour)
		for next, want := range map[string]string{"127.0.0.2": "127.0.0.2:7403", "::1": "[::1]:7403"} {
			ip.Store(&next)
			if time.Sleep(time.Minute); heard.address.Load() != want {
				t.Errorf("got %v, want %s", heard.address.Load(), want)
			}
		}
	})
}

func TestTransportErrorsAreForPeople(t *testing.T) {
	for raw, want := range map[string]string{
		"error reading from server: EOF": "the daemon went away, or the connection to it broke",
		`connection error: desc = "transport: Error while dialing: dial tcp 127.0.0.1:1: connect: connection refused"`:       "cannot connect to the daemon: 127.0.0.1:1: connection refused",
		`connection error: desc = "transport: authentication handshake failed: it has role \"bob\""`:                         `the TLS handshake with the daemon failed: it has role "bob"`,
		`last connection error: connection error: desc = "error reading server preface: remote error: tls: bad certificate"`: "the daemon refused this side's certificate (bad certificate); its log says why",
		"keepalive ping failed to receive ACK within timeout":                                                                "the daemon has stopped answering, or the network is down",
		"the daemon is stopping": "the daemon is stopping",
	} {
		if got := Text(status.Error(codes.Unavailable, raw)); got != want {
			t.Errorf("%s became %s", raw, got)
		}
	}
}

func TestADaemonThatNeverAnswersIsNamed(t *testing.T) {
	listener, err := Listen("127.0.0.1:0") // whose connections nobody accepts
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close() //nolint:errcheck // the test is over
	connection, err := Dial(AddressOf(listener), nil, false)
	if err != nil {
		t.Fatal(err)
	}
	defer connection.Close() //nolint:errcheck // the same
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := api.NewReconcilerServiceClient(connection).Status(ctx, &api.StatusRequest{}); err == nil || Text(err) != NoAnswer {
		t.Errorf("got %v", err)
	}
}
