package client_test

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/pkg/api"
	"github.com/crossrot/crossrot/pkg/client"
)

// recorder is a daemon that notes what it is sent and how the stream ends, and then fails.
type recorder struct {
	api.UnimplementedReconcilerServiceServer
	samples []float64
	bytes   int
	heard   chan struct{} // closed once the header has come
	ended   chan error
}

func (r *recorder) Reconcile(stream api.ReconcilerService_ReconcileServer) error {
	for {
		request, err := stream.Recv()
		if err != nil {
			r.ended <- err
			return status.Error(codes.FailedPrecondition, "no\x1b[2Jkey")
		}
		if request.GetHeader() != nil {
			close(r.heard)
		}
		for width, data := range map[int][]byte{4: request.GetFloat32Samples(), 8: request.GetFloat64Samples()} {
			chunk := make([]float64, len(data)/width)
			rpc.Samples(chunk, data, width)
			r.samples, r.bytes = append(r.samples, chunk...), r.bytes+len(data)
		}
	}
}

func newRecorder() *recorder {
	return &recorder{heard: make(chan struct{}), ended: make(chan error, 1)}
}

// submit returns how the stream ended at the daemon, and the client's error.
func (r *recorder) submit(t *testing.T, samples client.Source) (atDaemon, atClient error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := grpc.NewServer(grpc.WaitForHandlers(true))
	api.RegisterReconcilerServiceServer(server, r)
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()
	c, err := client.Dial(listener.Addr().String(), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = c.Close() }()
	_, err = c.Reconcile(t.Context(), client.Batch{ID: "a"}, samples, nil)
	select {
	case <-r.heard:
	default:
		t.Fatalf("the daemon heard no header: %v", err)
	}
	return <-r.ended, err
}

func TestSamplesArriveExactlyInTheNarrowerType(t *testing.T) {
	samples := make([]float64, 200_000)
	for i := range samples {
		samples[i] = float64(i)
	}
	samples[len(samples)-1] = 1e-300
	r := newRecorder()
	_, err := r.submit(t, client.Slice(samples))
	if !slices.Equal(r.samples, samples) || r.bytes > 5*len(samples) {
		t.Errorf("%d samples arrived in %d bytes", len(r.samples), r.bytes)
	}
	if status.Code(err) != codes.FailedPrecondition || err.Error() != "no [2Jkey" {
		t.Errorf("the daemon's error came as %q with code %v", err, status.Code(err))
	}
}

func TestFloat32SamplesArriveExactly(t *testing.T) {
	samples := make([]float32, 70_001)
	for i := range samples {
		samples[i] = float32(i) / 3
	}
	r := newRecorder()
	if atDaemon, _ := r.submit(t, client.Slice(samples)); !errors.Is(atDaemon, io.EOF) {
		t.Errorf("the stream ended with %v", atDaemon)
	}
	if !slices.EqualFunc(r.samples, samples, func(got float64, want float32) bool { return got == float64(want) }) {
		t.Errorf("%d samples arrived, not all as they were", len(r.samples))
	}
}

// brokenSource fails only once the daemon is reading the stream, so that it sees how that ends.
type brokenSource struct{ heard <-chan struct{} }

func (s brokenSource) Read([]float64) (int, error) {
	<-s.heard
	return 0, io.ErrUnexpectedEOF
}

func TestASourcesFailureDoesNotPassForTheEnd(t *testing.T) {
	r := newRecorder()
	atDaemon, atClient := r.submit(t, brokenSource{r.heard})
	if !errors.Is(atClient, io.ErrUnexpectedEOF) {
		t.Errorf("the client got %v", atClient)
	}
	if status.Code(atDaemon) != codes.Canceled {
		t.Errorf("the daemon saw the stream end with %v, and not cancelled", atDaemon)
	}
}

func TestTheDarkRecordingIsJudgedByTheVacuumsStep(t *testing.T) {
	random, vacuum, dark := rand.New(rand.NewPCG(1, 2)), make([]float64, 10_000), make([]float64, 10_000)
	for i := range vacuum {
		vacuum[i] = math.Round(30 * random.NormFloat64())
	}
	for jump, glitch := range map[float64]bool{1: false, 20: true} {
		dark[500], dark[501] = jump, jump
		err := client.MeasureRecordings(new(api.KeyBlock), client.Slice(vacuum), client.Slice(dark))
		if glitch != (err != nil) || glitch && !strings.Contains(err.Error(), "only by glitches") {
			t.Errorf("a jump of %v steps: got %v", jump, err)
		}
	}
}

func TestPlaintextStaysOnThisMachine(t *testing.T) {
	if _, err := client.Dial("daemon.invalid:7402", nil); err == nil {
		t.Error("plaintext was allowed")
	}
}
