package rpc

import (
	"context"
	"net"
	"sync"
	"sync/atomic"

	"google.golang.org/grpc/credentials"
)

// corkedTLS sends all the records of one write together. TLS alone makes a system call, and the
// kernel a packet, for every 16 KiB.
type corkedTLS struct {
	credentials.TransportCredentials
}

func (t corkedTLS) ClientHandshake(ctx context.Context, authority string, raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	below := &cork{Conn: raw}
	secure, info, err := t.TransportCredentials.ClientHandshake(ctx, authority, below)
	if err != nil {
		return nil, nil, err
	}
	return &corked{Conn: secure, below: below}, info, nil
}

func (t corkedTLS) Clone() credentials.TransportCredentials {
	return corkedTLS{t.TransportCredentials.Clone()}
}

// corked is the connection above TLS.
type corked struct {
	net.Conn
	below   *cork
	writing atomic.Bool
}

func (c *corked) Write(p []byte) (int, error) {
	c.writing.Store(true)
	defer c.writing.Store(false)
	c.below.hold(len(p))
	n, err := c.Conn.Write(p)
	if flushErr := c.below.flush(); err == nil && flushErr != nil {
		return 0, flushErr
	}
	return n, err
}

// Close cuts a write that is under way, as TLS alone does. Its farewell would wait behind that write.
func (c *corked) Close() error {
	if c.writing.Load() {
		return c.below.Close()
	}
	return c.Conn.Close()
}

// cork is the connection below TLS, which also writes of its own accord, such as alerts.
type cork struct {
	net.Conn

	mu   sync.Mutex // keeps the records in order
	held *[]byte    // nil while writes pass
}

func (c *cork) hold(size int) {
	const recordShare, spare = 64, 256 // what TLS adds, at most
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.held == nil {
		c.held = Pool{}.Get(size + size/recordShare + spare)
		*c.held = (*c.held)[:0]
	}
}

func (c *cork) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.held == nil {
		return c.Conn.Write(p)
	}
	*c.held = append(*c.held, p...)
	return len(p), nil
}

func (c *cork) flush() (err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.held != nil {
		_, err = c.Conn.Write(*c.held)
		Pool{}.Put(c.held)
		c.held = nil
	}
	return err
}
