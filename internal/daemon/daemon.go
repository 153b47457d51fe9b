// Package daemon puts the three daemons together, and starts and stops them alike.
package daemon

import (
	"context"
	"crypto/tls"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"google.golang.org/grpc"

	"github.com/crossrot/crossrot/internal/daemon/metrics"
	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/transport/certs"
	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/internal/transport/server"
)

const (
	healthInterval = 250 * time.Millisecond
	// shutdownFlush is how long calls get to deliver their status once the work has stopped.
	shutdownFlush = time.Second
)

// Daemon is a running daemon.
type Daemon struct {
	// Addresses are where it listens, with the ports filled in.
	Addresses struct{ Listen, Link, Metrics string }
	Metrics   *metrics.Metrics

	config  Config
	cores   *driver.Cores
	problem func() error
	logged  string // the last problem, without its figures
	drain   func(context.Context)
	servers []*server.GRPC
	closers []func() // run in reverse

	background context.Context
	endTasks   context.CancelFunc
	tasks      sync.WaitGroup
	failed     chan error
	stop       sync.Once
}

// start sets up what every daemon has, and calls build for the parts of its role.
func start(role certs.Role, config Config, build func(*Daemon) error) (*Daemon, error) {
	if err := config.Validate(role); err != nil {
		return nil, err
	}
	d := &Daemon{config: config, Metrics: metrics.New(string(role), Version(), config.Setup.Kernel), failed: make(chan error, 1)}
	d.cores = driver.NewCores(config.Threads)
	d.Metrics.Watch("queue_depth", "Runs, steps and stretches that wait for a core.", func() float64 { return float64(d.cores.Waiting()) })
	d.background, d.endTasks = context.WithCancel(context.Background())
	err := build(d)
	if err == nil && config.Metrics != "" {
		err = d.serveHTTP()
	}
	if err != nil {
		d.Stop()
		return nil, err
	}
	d.watchCertificate()
	_ = d.setHealth() // a problem is logged if it outlasts the start
	d.every(healthInterval, func() { d.logHealth(d.setHealth()) })
	for _, server := range d.servers {
		d.serve(server.Serve)
	}
	config.Log.Info("started", zap.String("version", Version()), zap.String("listen", d.Addresses.Listen),
		zap.String("link", d.Addresses.Link), zap.String("metrics", d.Addresses.Metrics), zap.Bool("tls", config.Identity != nil),
		zap.String("kernel", config.Setup.Kernel), zap.Int("threads", d.cores.Size()), zap.Int64("memory_mib", config.Memory>>20))
	return d, nil
}

// listen opens a gRPC port for the holders of one role.
func (d *Daemon) listen(endpoint server.Endpoint, clients certs.Role) (*server.GRPC, error) {
	if d.usesTLS(endpoint.Address) {
		endpoint.TLS = d.config.Identity.ServerConfig(clients)
	}
	server, err := server.NewGRPC(endpoint, d.Metrics, forStrangers(d.config.Log))
	if err == nil {
		d.servers = append(d.servers, server)
	}
	return server, err
}

// forStrangers thins out a port's own lines, so that someone who keeps knocking cannot fill the disk.
func forStrangers(log *zap.Logger) *zap.Logger {
	const alikeInASecond, thenOneIn = 100, 100
	return log.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, time.Second, alikeInASecond, thenOneIn)
	}))
}

func (d *Daemon) dial(target string, server certs.Role) (*grpc.ClientConn, error) {
	var config *tls.Config
	if d.usesTLS(target) {
		config = d.config.Identity.ClientConfig(server)
	}
	connection, err := rpc.Dial(target, config, server == certs.Decoder)
	if err == nil {
		d.closers = append(d.closers, func() { _ = connection.Close() }) // fails only when closed twice
	}
	return connection, err
}

func (d *Daemon) usesTLS(address string) bool {
	_, isSocket := rpc.SocketPath(address)
	return d.config.Identity != nil && !isSocket
}

func (d *Daemon) serveHTTP() error {
	server, err := server.NewHTTP(d.config.Metrics, d.Metrics, d.problem)
	if err != nil {
		return err
	}
	d.Addresses.Metrics = server.Address()
	d.closers = append(d.closers, server.Close)
	d.serve(server.Serve)
	return nil
}

func (d *Daemon) serve(run func() error) {
	d.tasks.Go(func() {
		if err := run(); err != nil {
			select {
			case d.failed <- err:
			default:
			}
		}
	})
}

func (d *Daemon) every(interval time.Duration, task func()) {
	d.tasks.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				task()
			case <-d.background.Done():
				return
			}
		}
	})
}

func (d *Daemon) setHealth() (problem error) {
	problem = d.problem()
	for _, server := range d.servers {
		server.SetReady(problem == nil)
	}
	return problem
}

// logHealth logs each change.
func (d *Daemon) logHealth(problem error) {
	text := ""
	if problem != nil {
		text = rpc.Text(problem)
	}
	kind := strings.Join(strings.FieldsFunc(text, unicode.IsDigit), "")
	switch {
	case kind == d.logged:
	case problem == nil:
		d.config.Log.Info("ready")
	default:
		d.config.Log.Warn("not ready", zap.String("problem", text))
	}
	d.logged = kind
}

func (d *Daemon) watchCertificate() {
	identity := d.config.Identity
	if identity == nil {
		return
	}
	identity.OnReload(func(err error) {
		if err != nil {
			d.config.Log.Error("keeping the old certificate", zap.Error(err))
			return
		}
		d.config.Log.Info("certificate reloaded")
	})
	d.Metrics.Watch("certificate_expiry_timestamp_seconds", "When the certificate in use expires.",
		func() float64 { return float64(identity.NotAfter().Unix()) })
}

// expired reports a certificate with which no new connection can be made. Those that are open go on.
func (d *Daemon) expired() error {
	if d.config.Identity == nil {
		return nil
	}
	if end := d.config.Identity.NotAfter(); time.Now().After(end) {
		return fault.New(fault.Unavailable, "the daemon's certificate expired at %s; renew it with 'crossrot certs --renew'", end.UTC().Format(time.RFC3339))
	}
	return nil
}

// Run stops the daemon when ctx ends or one of its ports fails.
func (d *Daemon) Run(ctx context.Context) error {
	defer d.Stop()
	select {
	case <-ctx.Done():
		d.config.Log.Info("stopping", zap.Duration("grace", d.config.Grace))
		return nil
	case err := <-d.failed:
		return err
	}
}

// Stop gives the work in flight its grace, and returns when everything has ended.
func (d *Daemon) Stop() {
	d.stop.Do(func() {
		if d.drain != nil {
			grace, cancel := context.WithTimeout(context.Background(), d.config.Grace)
			defer cancel()
			d.drain(grace)
		}
		d.endTasks()
		ctx, cancel := context.WithTimeout(context.Background(), shutdownFlush)
		defer cancel()
		for _, server := range d.servers {
			server.Shutdown(ctx)
		}
		for _, closePart := range slices.Backward(d.closers) {
			closePart()
		}
		d.tasks.Wait()
	})
}
