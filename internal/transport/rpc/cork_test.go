package rpc

import (
	"bytes"
	"errors"
	"net"
	"slices"
	"testing"
)

type recordedConn struct {
	net.Conn
	writes [][]byte
	err    error
}

func (c *recordedConn) Write(p []byte) (int, error) {
	c.writes = append(c.writes, slices.Clone(p))
	return len(p), c.err
}

// recordWriter cuts what it writes into records, as TLS does.
type recordWriter struct{ net.Conn }

func (w recordWriter) Write(p []byte) (int, error) {
	for record := range slices.Chunk(p, 3) {
		if _, err := w.Conn.Write(record); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

func TestTheRecordsOfAWriteLeaveTogether(t *testing.T) {
	wire := &recordedConn{}
	below := &cork{Conn: wire}
	above := &corked{Conn: recordWriter{below}, below: below}
	want := [][]byte{[]byte("several records"), []byte("an alert"), []byte("more records")}
	for i, conn := range []net.Conn{above, below, above} {
		if n, err := conn.Write(want[i]); n != len(want[i]) || err != nil {
			t.Fatalf("wrote %d bytes: %v", n, err)
		}
	}
	if !slices.EqualFunc(wire.writes, want, bytes.Equal) {
		t.Errorf("the wire got %q", wire.writes)
	}
	wire.err = net.ErrClosed
	if _, err := above.Write(want[0]); !errors.Is(err, net.ErrClosed) {
		t.Errorf("a write to a broken wire gave %v", err)
	}
}

// farewell writes as it closes, as TLS does.
type farewell struct{ net.Conn }

func (f farewell) Close() error {
	_, err := f.Write([]byte("goodbye"))
	return errors.Join(err, f.Conn.Close())
}

// Were Close to wait behind the write, the test would not end.
func TestCloseCutsAStalledWrite(t *testing.T) {
	near, far := net.Pipe()
	below := &cork{Conn: near}
	above := &corked{Conn: farewell{below}, below: below}
	written := make(chan error)
	go func() {
		_, err := above.Write([]byte("more than is read"))
		written <- err
	}()
	if _, err := far.Read(make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	if err := above.Close(); err != nil || <-written == nil {
		t.Errorf("Close gave %v, or the write did not fail", err)
	}
}
