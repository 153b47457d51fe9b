package chaos

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/pkg/api"
	"github.com/crossrot/crossrot/pkg/client"
)

// Result is all that one call gave one side's client.
type Result struct {
	Frames  []*api.Frame
	Summary *api.Summary
	Err     error
}

func (r *Result) add(frame *api.Frame) error {
	r.Frames = append(r.Frames, frame)
	return nil
}

// Submit reconciles one side's samples.
func Submit(ctx context.Context, c *client.Client, batch client.Batch, samples client.Source) (r Result) {
	r.Summary, r.Err = c.Reconcile(ctx, batch, samples, r.add)
	return r
}

// Fetch fetches a batch.
func Fetch(ctx context.Context, c *client.Client, id string) (r Result) {
	r.Summary, r.Err = c.Fetch(ctx, id, r.add)
	return r
}

// Both runs a call for Alice (side 0) and Bob (side 1) at once.
func Both(call func(side int) Result) (results [2]Result) {
	var calls sync.WaitGroup
	for side := range results {
		calls.Go(func() { results[side] = call(side) })
	}
	calls.Wait()
	return results
}

// Agree checks that both daemons have stored the same frames, among them all that either
// client was given.
func Agree(given, fetched [2]Result) error {
	for _, f := range fetched {
		if f.Err != nil && status.Code(f.Err) != codes.NotFound {
			return fmt.Errorf("fetching: %w", f.Err)
		}
	}
	if !SameFrames(fetched[0].Frames, fetched[1].Frames) {
		return fmt.Errorf("the %d frames at Alice differ from the %d at Bob", len(fetched[0].Frames), len(fetched[1].Frames))
	}
	stored := fetched[0].Frames
	for side, g := range given {
		if !SameFrames(g.Frames, stored[:min(len(stored), len(g.Frames))]) {
			return fmt.Errorf("the %d frames that side %d was given are not the first of the %d stored", len(g.Frames), side, len(stored))
		}
	}
	return nil
}

// OnlySecret checks that a call on a key block gave nothing but pieces of a secret key, and with a
// summary all of them.
func OnlySecret(r Result) error {
	var bits int64
	for _, frame := range r.Frames {
		if bits += frame.GetKeyBits(); !frame.GetSecret() {
			return fmt.Errorf("frame %d of a key block is not marked secret", frame.GetIndex())
		}
	}
	if want := r.Summary.GetSecret().GetSecretBits(); r.Summary != nil && bits != want {
		return fmt.Errorf("a key block gave %d bits of a secret key of %d", bits, want)
	}
	// A daemon that was killed may know only the key's length.
	if s := r.Summary; s.GetSecret().GetInputs() != nil && bits > 0 && bits >= s.GetKeyBits()-s.GetDisclosedBits() {
		return fmt.Errorf("a secret key of %d bits was not shortened from %d, of which %d are disclosed", bits, s.GetKeyBits(), s.GetDisclosedBits())
	}
	return nil
}

// SameFrames compares keys and counts.
func SameFrames(a, b []*api.Frame) bool {
	return slices.EqualFunc(a, b, func(a, b *api.Frame) bool { return proto.Equal(a, b) })
}

// Shared is the part of a summary that both sides must have alike. It leaves out the clock, the
// figures in the notes, and what only Alice knows of the channel, but for the kinds of her findings.
func Shared(s *api.Summary) *api.Summary {
	s = proto.CloneOf(s)
	s.Seconds, s.Channel = 0, nil
	for _, note := range s.GetNotes() {
		note.Text, note.Position = "", nil
	}
	slices.SortFunc(s.Notes, func(a, b *api.Note) int { return strings.Compare(a.GetKind(), b.GetKind()) })
	s.Notes = slices.CompactFunc(s.Notes, func(a, b *api.Note) bool { return proto.Equal(a, b) })
	return s
}

// TempDir is a test's directory, with a name short enough for sockets. It lies in memory if it can,
// since a busy disk makes every frame wait.
func TempDir(t testing.TB) string {
	dir, err := os.MkdirTemp("/dev/shm", "crossrot")
	if err != nil {
		dir, err = os.MkdirTemp("", "crossrot")
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// Get returns the status and the text of an HTTP page.
func Get(t testing.TB, address, path string) (int, string) {
	t.Helper()
	response, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}}).Get("http://" + address + path)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close() //nolint:errcheck // only read
	text, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(text)
}

// Metric scrapes a daemon for one series, named with its labels as /metrics prints them.
func Metric(t testing.TB, address, series string) float64 {
	t.Helper()
	_, page := Get(t, address, "/metrics")
	_, rest, _ := strings.Cut(page, "\n"+series+" ")
	text, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatalf("metric %s: %v", series, err)
	}
	return value
}
