package rpc

import (
	"context"
	"net"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	"github.com/crossrot/crossrot/pkg/api"
)

// jammedListener's connections stop being read once jam is set, and break when cut is closed.
type jammedListener struct {
	net.Listener
	jam atomic.Bool
	cut chan struct{}
}

type jammedConn struct {
	net.Conn
	listener *jammedListener
}

func (l *jammedListener) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	return jammedConn{c, l}, err
}

func (c jammedConn) Read(p []byte) (int, error) {
	if c.listener.jam.Swap(false) {
		<-c.listener.cut
		return 0, net.ErrClosed
	}
	return c.Conn.Read(p)
}

// A stream whose connection breaks before its first byte has left fails a Send, and so its caller
// stops sending. Had gRPC replayed it on the next connection, both ends would wait for each other.
func TestAStreamWhoseSendHasFailedIsNotReplayed(t *testing.T) {
	address := "unix:" + filepath.Join(t.TempDir(), "s")
	socket, err := Listen(address)
	if err != nil {
		t.Fatal(err)
	}
	listener := &jammedListener{Listener: socket, cut: make(chan struct{})}
	server := grpc.NewServer(grpc.InitialWindowSize(StreamWindowBytes), grpc.InitialConnWindowSize(ConnectionWindowBytes),
		grpc.UnknownServiceHandler(func(_ any, stream grpc.ServerStream) error {
			err := stream.SendMsg(new(api.ReconcileResponse))
			<-stream.Context().Done()
			return err
		}))
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()
	connection, err := Dial(address, nil, false)
	if err != nil {
		t.Fatal(err)
	}
	defer connection.Close() //nolint:errcheck // the test is over
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	open := func() api.ReconcilerService_ReconcileClient {
		stream, err := api.NewReconcilerServiceClient(connection).Reconcile(ctx)
		if err != nil {
			t.Fatal(err)
		}
		return stream
	}

	// One stream fills the socket, so that the next one's headers cannot leave.
	filler := open()
	if _, err := filler.Recv(); err != nil {
		t.Fatal(err)
	}
	listener.jam.Store(true)
	if err := filler.Send(&api.ReconcileRequest{Content: &api.ReconcileRequest_Float32Samples{Float32Samples: make([]byte, MaxSampleBytes)}}); err != nil {
		t.Fatal(err)
	}
	time.Sleep(100 * time.Millisecond)
	stream := open()
	close(listener.cut)
	if _, err := filler.Recv(); err == nil {
		t.Fatal("the connection did not break")
	}

	sent := stream.Send(new(api.ReconcileRequest))
	if _, err := stream.Recv(); sent != nil && (Code(err) != codes.Unavailable || !strings.Contains(Text(err), "went away")) {
		t.Errorf("the Send failed with %v, but Recv gave %v", sent, err)
	}
}
