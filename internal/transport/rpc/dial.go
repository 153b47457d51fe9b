package rpc

import (
	"context"
	"crypto/tls"
	"net"
	"net/url"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/resolver"
	"google.golang.org/grpc/resolver/manual"
)

// The settings of both ends of a connection.
const (
	// MaxSampleBytes is gRPC's default limit, and a daemon takes that much with its field's tag and length.
	MaxSampleBytes  = 4 << 20
	MaxMessageBytes = MaxSampleBytes + 5

	// A fixed window bounds what a stream buffers. This one carries 400 MB/s over 20 ms.
	StreamWindowBytes     = 8 << 20
	ConnectionWindowBytes = 64 << 20
	ioBufferBytes         = 256 << 10
	// ClientWindowBytes is what a batch that waits can make its daemon hold. Clients are near.
	ClientWindowBytes = 1 << 20

	// A peer that has gone without a word is noticed within the sum of these.
	PingInterval = 10 * time.Second
	PingTimeout  = 10 * time.Second
)

// Dial returns a connection that reconnects by itself. A nil config means plaintext. The target
// is an address, several with commas between, or one of gRPC's own names, such as dns:///HOST:PORT.
// Calls are spread over all that it stands for when balance is set.
func Dial(target string, config *tls.Config, balance bool) (*grpc.ClientConn, error) {
	retry := backoff.DefaultConfig
	retry.BaseDelay, retry.MaxDelay = 50*time.Millisecond, time.Second
	options := []grpc.DialOption{
		grpc.WithTransportCredentials(Credentials(config)),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: retry, MinConnectTimeout: PingTimeout}),
		// A worker has no stream between batches, and its silence must show all the same.
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: PingInterval, Timeout: PingTimeout, PermitWithoutStream: balance}),
		grpc.WithInitialWindowSize(StreamWindowBytes),
		grpc.WithInitialConnWindowSize(ConnectionWindowBytes),
		grpc.WithWriteBufferSize(ioBufferBytes),
		grpc.WithDefaultCallOptions(grpc.ForceCodecV2(Codec{})),
		grpc.WithDisableServiceConfig(),
		grpc.WithDisableRetry(),
		grpc.WithStreamInterceptor(withoutReplay),
		grpc.WithNoProxy(),
		grpc.WithResolvers(names{lookUpHost}),
	}
	if balance {
		options = append(options, grpc.WithDefaultServiceConfig(`{"loadBalancingConfig":[{"round_robin":{}}]}`))
	}
	path, isSocket := SocketPath(target)
	switch {
	case isSocket:
		// A dialer keeps the path from being read as a URL.
		target, options = "passthrough:///localhost", append(options, grpc.WithContextDialer(
			func(ctx context.Context, _ string) (net.Conn, error) {
				return new(net.Dialer).DialContext(ctx, "unix", path)
			}))
	case strings.Contains(target, "://"):
	case strings.Contains(target, ","):
		list := manual.NewBuilderWithScheme("list")
		var state resolver.State
		for address := range strings.SplitSeq(target, ",") {
			state.Endpoints = append(state.Endpoints, resolver.Endpoint{Addresses: []resolver.Address{{Addr: address}}})
		}
		list.InitialState(state)
		target, options = "list:///decoders", append(options, grpc.WithResolvers(list))
	case !balance:
		// The name is then looked up at each attempt, so a peer that comes back elsewhere is found at once.
		target = "passthrough:///" + url.PathEscape(target)
	default:
		target = "dns:///" + url.PathEscape(target)
	}
	return grpc.NewClient(target, options...)
}

// withoutReplay makes a failed Send final. gRPC would else replay a stream that never reached its
// server on the next connection, even with retries disabled, after its caller has stopped sending.
func withoutReplay(ctx context.Context, desc *grpc.StreamDesc, connection *grpc.ClientConn, method string, open grpc.Streamer,
	options ...grpc.CallOption,
) (grpc.ClientStream, error) {
	if desc.ClientStreams {
		options = append(options, grpc.MaxRetryRPCBufferSize(0))
	}
	return open(ctx, desc, connection, method, options...)
}

// Credentials are TLS, or plaintext for a nil config.
func Credentials(config *tls.Config) credentials.TransportCredentials {
	if config == nil {
		return insecure.NewCredentials()
	}
	return corkedTLS{credentials.NewTLS(config)}
}
