// Package server opens the ports of a daemon: gRPC with health and reflection, and HTTP for metrics and probes.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"strings"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/netutil"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/experimental"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"

	"github.com/crossrot/crossrot/internal/daemon/metrics"
	"github.com/crossrot/crossrot/internal/transport/rpc"
)

const (
	maxConnections = 1024
	maxStreams     = 1024
	maxHeaderBytes = 16 << 10
)

// Only tests change it.
var handshakeTimeout = 10 * time.Second

// Endpoint describes a gRPC port.
type Endpoint struct {
	Address string
	// TLS is nil for plaintext.
	TLS *tls.Config
	// MaxConnectionAge, if set, makes clients reconnect, and so look their target's name up again.
	MaxConnectionAge time.Duration
	// StreamWindow is 0 for the link's.
	StreamWindow int32
}

// GRPC is a server with health and reflection.
type GRPC struct {
	*grpc.Server
	listener net.Listener
	health   *health.Server
	metrics  *metrics.Metrics
}

// NewGRPC listens at once, but answers only when Serve is called.
func NewGRPC(e Endpoint, m *metrics.Metrics, log *zap.Logger) (*GRPC, error) {
	listener, err := rpc.Listen(e.Address)
	if err != nil {
		return nil, err
	}
	listener = &greeter{Listener: netutil.LimitListener(listener, maxConnections), pending: map[*greeted]bool{}}
	s := &GRPC{listener: listener, health: health.NewServer(), metrics: m}
	readBufferBytes := 32 << 10
	if e.TLS != nil {
		readBufferBytes = 0 // TLS has a buffer of its own
	}
	s.Server = grpc.NewServer(
		grpc.Creds(loggedHandshakes{rpc.Credentials(e.TLS), log}),
		grpc.ForceServerCodecV2(rpc.Codec{}),
		experimental.BufferPool(rpc.Pool{}),
		grpc.ConnectionTimeout(handshakeTimeout),
		grpc.ReadBufferSize(readBufferBytes),
		grpc.MaxRecvMsgSize(rpc.MaxMessageBytes),
		grpc.MaxConcurrentStreams(maxStreams),
		grpc.MaxHeaderListSize(maxHeaderBytes),
		grpc.InitialWindowSize(cmp.Or(e.StreamWindow, rpc.StreamWindowBytes)),
		grpc.InitialConnWindowSize(rpc.ConnectionWindowBytes),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: rpc.PingInterval, Timeout: rpc.PingTimeout, MaxConnectionAge: e.MaxConnectionAge}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: rpc.PingInterval / 2, PermitWithoutStream: true}),
		grpc.StatsHandler(hangUps{}),
		grpc.UnaryInterceptor(m.RPC.UnaryServerInterceptor()),
		grpc.StreamInterceptor(m.RPC.StreamServerInterceptor()),
	)
	grpc_health_v1.RegisterHealthServer(s, s.health)
	reflection.Register(s.Server)
	return s, nil
}

// Address is where the server can be dialled.
func (s *GRPC) Address() string { return rpc.AddressOf(s.listener) }

// Serve answers until Shutdown.
func (s *GRPC) Serve() error {
	s.metrics.RPC.InitializeMetrics(s.Server)
	if err := s.Server.Serve(s.listener); !errors.Is(err, grpc.ErrServerStopped) {
		return err
	}
	return nil
}

// SetReady sets the health of the server's own services. That of the server as a whole, under the
// empty name, says only that it is alive.
func (s *GRPC) SetReady(ready bool) {
	status := grpc_health_v1.HealthCheckResponse_NOT_SERVING
	if ready {
		status = grpc_health_v1.HealthCheckResponse_SERVING
	}
	for name := range s.GetServiceInfo() {
		if strings.HasPrefix(name, "crossrot.") {
			s.health.SetServingStatus(name, status)
		}
	}
}

// Shutdown lets calls finish until ctx ends.
func (s *GRPC) Shutdown(ctx context.Context) {
	s.health.Shutdown()
	defer context.AfterFunc(ctx, s.Stop)()
	s.GracefulStop()
	_ = s.listener.Close() // closed already, unless Serve was never called
}

// loggedHandshakes says why a connection was refused, which TLS does not tell the other end.
type loggedHandshakes struct {
	credentials.TransportCredentials
	log *zap.Logger
}

func (l loggedHandshakes) ServerHandshake(raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	connection, info, err := l.TransportCredentials.ServerHandshake(raw)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, net.ErrClosed) {
		l.log.Warn("connection refused", zap.Stringer("from", raw.RemoteAddr()), zap.Stringer("at", raw.LocalAddr()), zap.String("error", rpc.Text(err)))
	}
	return connection, info, err
}
