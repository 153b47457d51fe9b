// Package chaos holds what tests put between the daemons: a network that can be cut or slowed, and
// a tap that reads and damages messages. It also checks what the clients got.
package chaos

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/crossrot/crossrot/internal/transport/rpc"
)

const (
	chunkBytes = 256 << 10
	// chunksInFlight keeps the wire from limiting a delayed connection's throughput.
	chunksInFlight = 1024
	// stallCheck is how soon a stall that was cut short ends.
	stallCheck = 20 * time.Millisecond
)

// Wire relays TCP connections from a loopback port to a target.
type Wire struct {
	listener net.Listener
	target   string
	delay    atomic.Int64
	resumes  atomic.Pointer[time.Time]
	tasks    sync.WaitGroup

	mu     sync.Mutex
	down   bool
	relays map[*relay]bool
}

type relay struct {
	caller, callee net.Conn
	stranded       atomic.Bool
}

// NewWire relays to HOST:PORT or unix:PATH until the test ends.
func NewWire(t testing.TB, target string) *Wire {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	w := &Wire{listener: listener, target: target, relays: map[*relay]bool{}}
	w.tasks.Go(func() {
		for {
			caller, err := listener.Accept()
			if err != nil {
				return
			}
			w.tasks.Go(func() { w.connect(caller) })
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		w.Stall(0)
		w.SetDown(true)
		w.tasks.Wait()
	})
	return w
}

// Address is where to dial.
func (w *Wire) Address() string { return w.listener.Addr().String() }

// SetRoundTrip delays each direction by half of the given time.
func (w *Wire) SetRoundTrip(added time.Duration) { w.delay.Store(int64(added / 2)) }

// Stall lets nothing through for a while, and loses nothing. It returns at once, and replaces an earlier stall.
func (w *Wire) Stall(lasts time.Duration) { w.resumes.Store(new(time.Now().Add(lasts))) }

// SetDown cuts the wire and refuses new connections, or admits them again.
func (w *Wire) SetDown(down bool) {
	w.mu.Lock()
	w.down = down
	w.mu.Unlock()
	if down {
		w.Cut()
	}
}

// Cut closes the open connections. What is in flight is lost.
func (w *Wire) Cut() { w.each((*relay).close) }

// Strand is Cut without the target's noticing.
func (w *Wire) Strand() {
	w.each(func(r *relay) {
		r.stranded.Store(true)
		_ = r.caller.Close()
	})
}

func (w *Wire) each(do func(*relay)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for r := range w.relays {
		do(r)
	}
}

func (w *Wire) connect(caller net.Conn) {
	network, address := "tcp", w.target
	if path, isSocket := rpc.SocketPath(address); isSocket {
		network, address = "unix", path
	}
	callee, err := new(net.Dialer).DialContext(context.Background(), network, address)
	if err != nil {
		_ = caller.Close()
		return
	}
	r := &relay{caller: caller, callee: callee}
	w.mu.Lock()
	if w.relays[r] = true; w.down {
		r.close()
	}
	w.mu.Unlock()

	var directions sync.WaitGroup
	directions.Go(func() { w.carry(r, callee, caller) })
	directions.Go(func() { w.carry(r, caller, callee) })
	directions.Wait()
	r.close()
	w.mu.Lock()
	delete(w.relays, r)
	w.mu.Unlock()
}

func (r *relay) close() { _, _ = r.caller.Close(), r.callee.Close() }

type chunk struct {
	buffer *[chunkBytes]byte
	length int
	due    time.Time
}

var buffers = sync.Pool{New: func() any { return new([chunkBytes]byte) }}

func (w *Wire) carry(r *relay, dst, src net.Conn) {
	chunks := make(chan chunk, chunksInFlight)
	go func() {
		defer close(chunks)
		for {
			buffer := buffers.Get().(*[chunkBytes]byte)
			n, err := src.Read(buffer[:])
			if err != nil {
				return
			}
			chunks <- chunk{buffer, n, time.Now().Add(time.Duration(w.delay.Load()))}
		}
	}()
	for c := range chunks {
		time.Sleep(time.Until(c.due))
		for resumes := w.resumes.Load(); resumes != nil && time.Until(*resumes) > 0; resumes = w.resumes.Load() {
			time.Sleep(min(time.Until(*resumes), stallCheck))
		}
		_, _ = dst.Write(c.buffer[:c.length]) // the other direction notices a dead end
		buffers.Put(c.buffer)
	}
	if !r.stranded.Load() {
		r.close()
	}
}
