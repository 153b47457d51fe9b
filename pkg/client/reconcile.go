package client

import (
	"context"
	"errors"
	"io"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/crossrot/crossrot/internal/protocol/recording"
	"github.com/crossrot/crossrot/internal/transport/rpc"
	"github.com/crossrot/crossrot/pkg/api"
)

const (
	chunkSamples = 1 << 16
	// stuckRead is how long a failed batch waits for a Source that is in the middle of a Read.
	stuckRead = time.Second
)

// Batch describes the samples that one side submits.
type Batch struct {
	// ID is the same at both sides: 1 to 128 bytes of printable text, not used before.
	ID string
	// Samples is the batch's length, or 0 if that is not known. When both sides give it, batches
	// of unequal length are refused before a sample is spent.
	Samples int64
	// SNRdB may be nil. The daemons measure the SNR in any case.
	SNRdB *float64
	// Layers lets a batch above about −2 dB give more than a bit a sample, if both sides set it.
	// The batch must then be amplified as a whole, on its summary's counts, and not frame by frame.
	Layers bool
	// KeyBlock asks for a secret key, and needs Samples. The frames are then the pieces of that key,
	// and Progress, if set, hears of the samples as they are reconciled.
	KeyBlock *api.KeyBlock
	Progress func(samples int64)
	// Started, if set, is called when the other side's client has arrived.
	Started func()
}

// Source is a stream of samples in any unit. Like an [io.Reader] it ends with [io.EOF].
// A complex symbol is two samples, real part first.
type Source interface {
	Read(dst []float64) (int, error)
}

// Slice returns a Source that reads samples.
func Slice[T float32 | float64](samples []T) Source { return &sliceSource[T]{samples} }

type sliceSource[T float32 | float64] struct{ rest []T }

func (s *sliceSource[T]) Read(dst []float64) (int, error) {
	if len(s.rest) == 0 {
		return 0, io.EOF
	}
	n := min(len(dst), len(s.rest))
	for i, v := range s.rest[:n] {
		dst[i] = float64(v)
	}
	s.rest = s.rest[n:]
	return n, nil
}

// MeasureRecordings reads Bob's two calibration recordings, and enters their figures in a key block.
func MeasureRecordings(block *api.KeyBlock, vacuum, dark Source) error {
	return recording.Describe(block, recording.Input{Read: vacuum.Read}, recording.Input{Read: dark.Read})
}

// Reconcile submits a batch, gives onFrame each frame's result in order, and returns the summary.
// It waits for the other side's client. After an error, both sides have the frames so far, but their
// counts of disclosed bits can be too low. If any frame was finished, [Client.Fetch] has the summary,
// and may have more frames. Reconcile does not wait long for a Read that blocks after an error.
func (c *Client) Reconcile(ctx context.Context, batch Batch, samples Source, onFrame func(*api.Frame) error) (*api.Summary, error) {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	stream, err := c.service.Reconcile(ctx)
	if err != nil {
		return nil, plain(err)
	}
	sourceFailure := make(chan error, 1)
	go func() {
		err := send(stream, batch, samples)
		sourceFailure <- err
		if err != nil {
			abort(err) // closing the stream instead would pass for the batch's end
		}
	}()
	summary, err := readResults(stream, onFrame, batch.onOther)
	abort(nil)
	select {
	case cause := <-sourceFailure:
		if cause != nil {
			return nil, cause
		}
	case <-time.After(stuckRead):
	}
	return summary, err
}

var errNoKeyBlocks = status.Error(codes.Unimplemented, "the daemon's release cannot make a secret key")

// onOther takes what is neither a frame nor the summary.
func (b Batch) onOther(response *api.ReconcileResponse) error {
	switch started := response.GetStarted(); {
	case started != nil && b.KeyBlock != nil && !started.GetKeyBlock():
		return plain(errNoKeyBlocks) // its reconciled bits would pass for a secret key
	case started != nil && b.Started != nil:
		b.Started()
	case response.GetProgress() != nil && b.Progress != nil:
		b.Progress(response.GetProgress().GetSamples())
	}
	return nil
}

// send returns only the source's errors. When the stream fails, its receiving side tells why.
func send(stream api.ReconcilerService_ReconcileClient, batch Batch, samples Source) error {
	header := &api.Header{Batch: batch.ID, SnrDb: batch.SNRdB, Layers: batch.Layers, KeyBlock: batch.KeyBlock}
	if batch.Samples != 0 {
		header.Samples = &batch.Samples
	}
	open := stream.Send(&api.ReconcileRequest{Content: &api.ReconcileRequest_Header{Header: header}}) == nil
	chunk, encoded := make([]float64, chunkSamples), make([]byte, 8*chunkSamples)
	for open {
		request, err := next(samples, chunk, encoded)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if request != nil {
			open = stream.Send(request) == nil
		}
		if err != nil {
			_ = stream.CloseSend() // documented never to fail
			break
		}
	}
	return nil
}

// next reads a chunk, if there is one, and takes the narrower type where that loses nothing.
func next(source Source, chunk []float64, buffer []byte) (*api.ReconcileRequest, error) {
	if narrow, ok := source.(*sliceSource[float32]); ok && len(narrow.rest) > 0 {
		n := min(len(chunk), len(narrow.rest))
		rpc.PutFloat32s(buffer, narrow.rest[:n])
		narrow.rest = narrow.rest[n:]
		return float32Request(buffer[:4*n]), nil
	}
	n, err := source.Read(chunk)
	switch {
	case n == 0:
		return nil, err
	case rpc.Narrow(buffer, chunk[:n]):
		return float32Request(buffer[:4*n]), err
	}
	rpc.PutFloat64s(buffer, chunk[:n])
	return &api.ReconcileRequest{Content: &api.ReconcileRequest_Float64Samples{Float64Samples: buffer[:8*n]}}, err
}

func float32Request(samples []byte) *api.ReconcileRequest {
	return &api.ReconcileRequest{Content: &api.ReconcileRequest_Float32Samples{Float32Samples: samples}}
}
