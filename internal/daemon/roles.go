package daemon

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/crossrot/crossrot/internal/api/reconciler"
	"github.com/crossrot/crossrot/internal/daemon/admission"
	"github.com/crossrot/crossrot/internal/daemon/alice"
	"github.com/crossrot/crossrot/internal/daemon/bob"
	"github.com/crossrot/crossrot/internal/daemon/side"
	"github.com/crossrot/crossrot/internal/daemon/worker"
	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/store/state"
	"github.com/crossrot/crossrot/internal/transport/certs"
	"github.com/crossrot/crossrot/internal/transport/link"
	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/internal/transport/server"
	"github.com/crossrot/crossrot/pkg/api"
)

const (
	expiryInterval = 5 * time.Second
	// workerConnectionAge is how soon Alice finds a worker that was added to the pool.
	workerConnectionAge = time.Minute
)

// StartAlice starts Alice's daemon.
func StartAlice(config Config) (*Daemon, error) {
	return start(certs.Alice, config, func(d *Daemon) error {
		decoders, err := d.decoders()
		if err != nil {
			return err
		}
		server, err := d.listen(server.Endpoint{Address: config.Link}, certs.Bob)
		if err != nil {
			return err
		}
		d.Addresses.Link = server.Address()
		env, err := d.environment(link.NewPeer("Bob", min(config.MaxWait, link.RestartTime), config.Log), decoders.Slots())
		if err != nil {
			return err
		}
		if b := env.Budget; b.Decoders < decoders.Slots() || !b.CoversDelay {
			env.Log.Warn("memory limits the open frames (--max-memory)", zap.Int("decoders", b.Decoders), zap.Bool("covers_link_delay", b.CoversDelay))
		}
		alices := alice.Start(env, decoders)
		api.RegisterLinkServiceServer(server, alices)
		return d.serveClients(env, certs.Alice, certs.AliceClient, alices)
	})
}

// StartBob starts Bob's daemon.
func StartBob(config Config) (*Daemon, error) {
	return start(certs.Bob, config, func(d *Daemon) error {
		connection, err := d.dial(config.Link, certs.Alice)
		if err != nil {
			return err
		}
		d.Addresses.Link = config.Link
		env, err := d.environment(link.NewPeer("Alice", 0, config.Log), 0) // whoever answers at her address is no stray
		if err != nil {
			return err
		}
		return d.serveClients(env, certs.Bob, certs.BobClient, bob.Start(env, connection, config.Entropy))
	})
}

// StartDecoder starts a worker for Alice.
func StartDecoder(config Config) (*Daemon, error) {
	return start(certs.Decoder, config, func(d *Daemon) error {
		server, err := d.listen(server.Endpoint{Address: config.Listen, MaxConnectionAge: workerConnectionAge}, certs.Alice)
		if err != nil {
			return err
		}
		d.Addresses.Listen = server.Address()
		budget := admission.NewWorkerBudget(config.Setup, config.Memory)
		api.RegisterDecoderServiceServer(server, worker.NewService(d.localDecoders(), d.Metrics, budget, config.MaxFrames, config.MaxWait))
		var stopping atomic.Bool
		d.problem = func() error {
			if stopping.Load() {
				return errors.New("the daemon is stopping")
			}
			return d.expired()
		}
		d.drain = func(ctx context.Context) {
			stopping.Store(true)
			server.Shutdown(ctx)
		}
		return nil
	})
}

func (d *Daemon) localDecoders() driver.Local {
	return driver.Local{Setup: d.config.Setup, Cores: d.cores}
}

func (d *Daemon) decoders() (driver.Decoders, error) {
	if d.config.Decoders == "" {
		return d.localDecoders(), nil
	}
	connection, err := d.dial(d.config.Decoders, certs.Decoder)
	if err != nil {
		return nil, err
	}
	pool := &worker.Pool{
		Workers: connection, Setup: d.config.Setup, Size: d.config.PoolSize,
		MaxWait: d.config.MaxWait, Metrics: d.Metrics, Log: d.config.Log,
	}
	d.tasks.Go(func() { pool.Watch(d.background) })
	return pool, nil
}

func (d *Daemon) environment(peer *link.Peer, decoders int) (side.Environment, error) {
	c := d.config
	maxWaiting := cmp.Or(c.MaxWaiting, DefaultMaxWaiting)
	budget, err := admission.NewBudget(c.Setup, c.Memory, maxWaiting, decoders)
	if err != nil {
		return side.Environment{}, err
	}
	if budget.Shortfall != nil {
		c.Log.Warn("a long batch at a low SNR or rate can fail after its first samples are spent, or exceed --max-memory", zap.Error(budget.Shortfall))
	}
	if budget.Waiting < maxWaiting {
		c.Log.Warn("memory limits the batches that wait (--max-memory)", zap.Int("max_waiting", budget.Waiting))
	}
	d.watchErasures()
	return side.Environment{
		Setup: c.Setup, Store: c.Store, Peer: peer, Cores: d.cores, Metrics: d.Metrics, Log: c.Log,
		Expired: d.expired, MaxWait: c.MaxWait, MaxBatches: c.MaxBatches, Budget: budget, Queue: admission.NewQueue(c.MaxBatches, budget.Room),
	}, nil
}

type closingSide interface {
	reconciler.Side
	Close()
}

func (d *Daemon) serveClients(env side.Environment, role, clients certs.Role, s closingSide) error {
	service := reconciler.NewService(env, role, Version(), s)
	d.problem = service.Problem
	tellPeer := func() { env.Peer.SetOwnProblem(service.LastingProblem()) }
	tellPeer()
	d.every(healthInterval, tellPeer)
	d.drain = func(ctx context.Context) {
		service.Stop(ctx)
		s.Close()
	}
	server, err := d.listen(server.Endpoint{Address: d.config.Listen, StreamWindow: rpc.ClientWindowBytes}, clients)
	if err != nil {
		return err
	}
	d.Addresses.Listen = server.Address()
	api.RegisterReconcilerServiceServer(server, service)

	d.Metrics.Watch("peer_up", "1 while the other daemon is connected and agrees.", func() float64 { return fine(env.Peer.Problem()) })
	d.Metrics.Watch("ready", "1 while a batch could run.", func() float64 { return fine(service.Problem()) })
	d.Metrics.Watch("batches_waiting", "Batches that wait for their partner or their turn.", func() float64 { return float64(service.Load().GetWaiting()) })
	d.Metrics.Watch("longest_wait_seconds", "How long the oldest of them has waited.", func() float64 { return service.Load().GetLongestWaitSeconds() })
	d.Metrics.Watch("memory_reserved_bytes", "Memory that running batches have reserved.", func() float64 { return float64(service.Load().GetReservedBytes()) })
	d.Metrics.Watch("memory_budget_bytes", "Memory that they may reserve.", func() float64 { return float64(service.Load().GetMaxBytes()) })
	d.Metrics.Watch("state_free_bytes", "Free space on the state directory's disk.", func() float64 { return float64(env.Store.Free()) })
	d.every(expiryInterval, func() {
		if err := env.Store.Expire(); err != nil {
			env.Log.Error("erasing old results", zap.Error(err))
		}
	})
	return nil
}

func (d *Daemon) watchErasures() {
	for _, what := range state.Kinds() {
		d.Metrics.Erased.WithLabelValues(string(what))
	}
	d.config.Store.OnErase(func(e state.Erasure) {
		d.Metrics.Erased.WithLabelValues(string(e.What)).Add(float64(e.Count))
		switch log, what, batch := d.config.Log, zap.String("what", string(e.What)), zap.String("batch", e.Batch); e.What {
		case state.Released:
			log.Info("batch released", batch)
		case state.Results:
			log.Info("erased", what, batch)
		case state.SpentMarks, state.PilotMarks:
			log.Info("erased", what, zap.Int("count", e.Count))
		default:
			log.Warn("erased a key that no client released", what, batch)
		}
	})
}

func fine(problem error) float64 {
	if problem != nil {
		return 0
	}
	return 1
}
