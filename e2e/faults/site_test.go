package faults

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/crossrot/crossrot/internal/testutil/chaos"
	"github.com/crossrot/crossrot/pkg/api"
	"github.com/crossrot/crossrot/pkg/client"
)

var sideNames = [2]string{"Alice", "Bob"}

// site is the whole system: Bob – wire – tap – wire – Alice – wires – workers.
type site struct {
	t       *testing.T
	sides   [2]*process
	disks   [2]string
	clients [2]*client.Client
	workers []*process
	wires   [2]*chaos.Wire
	witness chaos.Witness
	// listener, if set, hears the name of each message on the link, which waits for it.
	listener atomic.Pointer[func(name string)]
	// kept is the last round's batch, which has yet to be released.
	kept *outcome
}

func newSite(t *testing.T, workers int, smallDisks bool) *site {
	dir := chaos.TempDir(t)
	socket := func(name string) string { return "unix:" + filepath.Join(dir, name+".sock") }
	start := func(role, name string, args ...string) *process {
		return startProcess(t, append([]string{role, "--plaintext", "--lift=128", "--metrics=", "--listen", socket(name)}, args...)...)
	}
	s := &site{t: t}
	for side, name := range sideNames {
		s.disks[side] = filepath.Join(dir, name)
		if must(t, os.Mkdir(s.disks[side], 0o700)); smallDisks {
			must(t, mountDisk(t, s.disks[side]))
		}
	}
	var pool []string
	for i := range workers {
		name := fmt.Sprint("worker", i)
		s.workers, pool = append(s.workers, start("decoder", name)), append(pool, chaos.NewWire(t, socket(name)).Address())
	}
	s.wires[0] = chaos.NewWire(t, socket("link"))
	s.wires[1] = chaos.NewWire(t, chaos.NewTap(t, s.wires[0].Address(), s.watch).Address())
	s.sides[0] = start("alice", "alice", "--state-dir", filepath.Join(s.disks[0], "state"), "--link", socket("link"), "--decoders", strings.Join(pool, ","))
	s.sides[1] = start("bob", "bob", "--state-dir", filepath.Join(s.disks[1], "state"), "--link", s.wires[1].Address())
	for side, p := range s.sides {
		c, err := client.Dial(p.at.Listen, nil)
		must(t, err)
		s.clients[side] = c
		t.Cleanup(func() { must(t, c.Close()) })
	}
	return s
}

func (s *site) watch(m *chaos.Message) {
	s.witness.Watch(m)
	if listener, name := s.listener.Load(), m.Name(); listener != nil && name != "" {
		(*listener)(name)
	}
}

func (s *site) awaitReady(ctx context.Context) {
	for side, c := range s.clients {
		var problem string
		for state, _ := c.Status(ctx); !state.GetReady(); state, _ = c.Status(ctx) {
			if ctx.Err() != nil {
				s.t.Fatalf("%s never became ready: %s", sideNames[side], problem)
			}
			problem = state.GetProblem()
			time.Sleep(10 * time.Millisecond)
		}
	}
}

// caller is one side's client during one batch.
type caller struct {
	ctx     context.Context
	leave   context.CancelFunc
	started atomic.Bool
	// dawdles is how long it waits before each piece that it sends or takes.
	dawdles time.Duration
	samples client.Source
}

func newCallers(ctx context.Context) (callers [2]*caller) {
	for side := range callers {
		c := new(caller)
		c.ctx, c.leave = context.WithCancel(ctx)
		callers[side] = c
	}
	return callers
}

func (c *caller) Read(dst []float64) (int, error) {
	if c.dawdles > 0 {
		time.Sleep(c.dawdles)
		dst = dst[:min(len(dst), 10_001)]
	}
	return c.samples.Read(dst)
}

// submit gives up a batch that has failed at one side and not started at the other, whose daemon
// may never hear of it. One that has started must end by itself.
func (s *site) submit(callers [2]*caller, k *kind, id string, samples uint64) [2]chaos.Result {
	return chaos.Both(func(side int) (r chaos.Result) {
		c, other := callers[side], callers[1-side]
		defer c.leave()
		var batch client.Batch
		batch, c.samples = k.submission(id, side, samples)
		batch.Started = func() { c.started.Store(true) }
		batch.Progress = func(int64) { time.Sleep(c.dawdles) }
		r.Summary, r.Err = s.clients[side].Reconcile(c.ctx, batch, c, func(frame *api.Frame) error {
			time.Sleep(c.dawdles)
			r.Frames = append(r.Frames, frame)
			return nil
		})
		if r.Err != nil {
			time.AfterFunc(100*time.Millisecond, func() {
				if !other.started.Load() {
					other.leave()
				}
			})
		}
		return r
	})
}

// fetch waits until both daemons are back and have settled.
func (s *site) fetch(ctx context.Context, id string) [2]chaos.Result {
	return chaos.Both(func(side int) chaos.Result {
		for {
			if r := chaos.Fetch(ctx, s.clients[side], id); status.Code(r.Err) != codes.Unavailable {
				return r
			}
			time.Sleep(10 * time.Millisecond)
		}
	})
}

// transcript counts a batch's messages on the link by name.
type transcript map[string]int

// rehearse runs a batch that nothing disturbs.
func (s *site) rehearse(k *kind) transcript {
	ctx, cancel := context.WithTimeout(s.t.Context(), patience)
	defer cancel()
	s.awaitReady(ctx)
	var mu sync.Mutex
	heard := transcript{}
	s.listener.Store(new(func(name string) {
		mu.Lock()
		defer mu.Unlock()
		heard[name]++
	}))
	defer s.listener.Store(nil)
	o := s.conclude(ctx, k, k.name, s.submit(newCallers(ctx), k, k.name, uint64(slices.Index(kinds, k))))
	must(s.t, o.check())
	must(s.t, o.checkUnharmed())
	mu.Lock()
	defer mu.Unlock()
	return maps.Clone(heard)
}

func (s *site) conclude(ctx context.Context, k *kind, id string, given [2]chaos.Result) *outcome {
	return &outcome{kind: k, id: id, given: given, fetched: s.fetch(ctx, id)}
}
