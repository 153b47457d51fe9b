package chaos

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/pkg/api"
)

// Message is one message of a call, as it passes a Tap.
type Message struct {
	// Call is different for each call.
	Call   int64
	Method string
	// Target is the address that the tap relays to.
	Target     string
	FromCaller bool
	// Bytes may be changed. If they are set to nil, the message is dropped.
	Bytes []byte
}

// Name tells a message of the link by its sender and its content, as in "Bob's step". It is empty
// for one that is about no batch, or that only acknowledges.
func (m *Message) Name() string {
	request, response := new(api.ExchangeRequest), new(api.ExchangeResponse)
	switch {
	case m.Method == "Settle" && m.FromCaller:
		return "Bob's settle"
	case m.Method == "Settle":
		return "Alice's results"
	case m.Method != "Exchange":
		return ""
	case !m.FromCaller:
		_ = proto.Unmarshal(m.Bytes, response) // a damaged one has no name
		return contentName("Alice's ", response.GetMessage())
	case proto.Unmarshal(m.Bytes, request) == nil && request.GetAttach() != nil:
		return "Bob's attach"
	}
	return contentName("Bob's ", request.GetMessage())
}

func contentName(prefix string, message proto.Message) string {
	m := message.ProtoReflect()
	if field := m.WhichOneof(m.Descriptor().Oneofs().ByName("content")); field != nil {
		return prefix + string(field.Name())
	}
	return ""
}

// Tap relays plaintext gRPC calls from a loopback port to a target.
type Tap struct {
	address, to string
	target      *grpc.ClientConn
	calls       atomic.Int64
	watch       func(*Message)
}

// NewTap relays until the test ends, and shows watch each message first. The messages of one
// direction of one call come in order; all others may come at once.
func NewTap(t testing.TB, target string, watch func(*Message)) *Tap {
	connection, err := rpc.Dial(target, nil, false)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := rpc.Listen("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	tap := &Tap{address: rpc.AddressOf(listener), to: target, target: connection, watch: watch}
	server := grpc.NewServer(grpc.ForceServerCodec(rawCodec{}), grpc.UnknownServiceHandler(tap.relay), grpc.WaitForHandlers(true),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: time.Second}))
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() {
		server.Stop()
		_ = connection.Close()
	})
	return tap
}

// Address is where to dial.
func (t *Tap) Address() string { return t.address }

func (t *Tap) relay(_ any, caller grpc.ServerStream) error {
	name, _ := grpc.MethodFromServerStream(caller)
	callee, err := OpenRaw(caller.Context(), t.target, name)
	if err != nil {
		return err
	}
	call, method := t.calls.Add(1), name[strings.LastIndex(name, "/")+1:]
	go func() {
		if errors.Is(t.pass(callee, caller, Message{Call: call, Method: method, Target: t.to, FromCaller: true}), io.EOF) {
			_ = callee.CloseSend()
		}
	}()
	if err := t.pass(caller, callee, Message{Call: call, Method: method, Target: t.to}); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

type stream interface {
	SendMsg(any) error
	RecvMsg(any) error
}

func (t *Tap) pass(dst, src stream, m Message) error {
	for {
		if err := src.RecvMsg(&m.Bytes); err != nil {
			return err
		}
		if t.watch(&m); m.Bytes == nil {
			continue
		}
		if err := dst.SendMsg(&m.Bytes); err != nil {
			// A stream that broke says io.EOF too, which must not pass for the sender's end.
			return status.Error(codes.Unavailable, err.Error())
		}
	}
}

// OpenRaw starts a call whose messages are of type *[]byte.
func OpenRaw(ctx context.Context, connection *grpc.ClientConn, method string) (grpc.ClientStream, error) {
	return connection.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method, grpc.ForceCodec(rawCodec{}))
}

type rawCodec struct{}

func (rawCodec) Name() string { return "proto" }

func (rawCodec) Marshal(v any) ([]byte, error) { return *v.(*[]byte), nil }

func (rawCodec) Unmarshal(data []byte, v any) error {
	*v.(*[]byte) = append([]byte{}, data...)
	return nil
}
