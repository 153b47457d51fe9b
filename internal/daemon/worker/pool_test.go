package worker

import (
	"io"
	"testing"
	"time"

	"github.com/crossrot/crossrot/pkg/api"
)

// replayedStream fails one Send and goes on, as gRPC's does when it replays a stream on another connection.
type replayedStream struct {
	api.DecoderService_DecodeClient
	untilFailure int
	closed       bool
}

func (s *replayedStream) Send(*api.DecodeRequest) error {
	if s.untilFailure--; s.untilFailure == -1 {
		return io.EOF
	}
	return nil
}

func (s *replayedStream) CloseSend() error {
	s.closed = true
	return nil
}

func (*replayedStream) Recv() (*api.DecodeResponse, error) {
	return &api.DecodeResponse{Reply: &api.Reply{Outcome: 1}}, nil
}

func TestAStreamIsGivenUpOnceASendHasFailed(t *testing.T) {
	const messages = 3
	for failing := range messages + 1 {
		stream, step := &replayedStream{untilFailure: failing}, &api.Step{}
		f := &remoteFrame{pool: &Pool{MaxWait: time.Hour}, history: make([]*api.DecodeRequest, messages-1), first: step, stream: stream, hangUp: func() {}}
		if _, err := f.attempt(step); (err != nil) != (failing < messages) || stream.closed != (err != nil) {
			t.Errorf("when message %d fails: %v, and the stream is closed: %v", failing, err, stream.closed)
		}
	}
}
