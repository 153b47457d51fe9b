package driver

import (
	"context"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/pkg/reconcile"
)

// Decoders is where frames are decoded.
type Decoders interface {
	// Open starts a frame, which lasts at most as long as ctx.
	Open(ctx context.Context, spec batch.FrameSpec) (FrameDecoder, error)
	// Slots is how many frames can be decoded at once.
	Slots() int
	Kernel() string
	// Problem says why no frame could be decoded now.
	Problem() error
}

// FrameDecoder is Alice's side of one frame. It is not safe for concurrent use.
type FrameDecoder interface {
	// Rotate may read the run until Close, and keeps no hold of x.
	Rotate(run *pb.Run, x []float32) error
	Decode(step *pb.Step) (*pb.DecodeResponse, error)
	// Skip takes a step that has stalled before, without decoding.
	Skip(step *pb.Step) error
	Close()
}

// Local decodes on this machine's cores.
type Local struct {
	Setup *params.Setup
	Cores *Cores
}

// Slots is the number of cores.
func (l Local) Slots() int { return l.Cores.Size() }

// Kernel is the decoder's.
func (l Local) Kernel() string { return l.Setup.Kernel }

// Problem is nil: the cores are always there.
func (l Local) Problem() error { return nil }

// Open starts a frame, which is a [LocalFrame].
func (l Local) Open(ctx context.Context, spec batch.FrameSpec) (FrameDecoder, error) {
	code, err := l.Setup.CodeAt(int(spec.Lift))
	if err != nil {
		return nil, fault.Violation("%v", err)
	}
	setup, err := l.Setup.WithDim(spec.Dim)
	if err != nil {
		return nil, err
	}
	options := l.Setup.DecoderAt(code.Lift())
	options.Attempt = spec.Attempt
	alice, err := reconcile.NewAlice(code, setup.Rotation, options)
	if err != nil {
		return nil, err
	}
	if err := alice.Repeat(spec.Repeats); err != nil {
		alice.Release()
		return nil, err
	}
	return &LocalFrame{Alice: alice, ctx: ctx, cores: l.Cores, index: spec.Index}, nil
}

// LocalFrame holds a core only while it computes.
type LocalFrame struct {
	Alice *reconcile.Alice
	ctx   context.Context
	cores *Cores
	index int64
}

// Rotate implements FrameDecoder.
func (f *LocalFrame) Rotate(run *pb.Run, x []float32) error {
	return f.cores.Do(f.ctx, func() error {
		return f.Alice.Rotate(reconcile.Run{Coefficients: run.GetCoefficients(), Norms: run.GetNorms()}, x)
	})
}

// Decode implements FrameDecoder.
func (f *LocalFrame) Decode(step *pb.Step) (response *pb.DecodeResponse, err error) {
	err = f.cores.Do(f.ctx, func() error {
		reply, err := f.Alice.Decode(batch.StepOf(step))
		response = batch.Response(f.index, f.Alice, reply)
		return err
	})
	return response, err
}

// Skip implements FrameDecoder.
func (f *LocalFrame) Skip(step *pb.Step) error { return f.Alice.Skip(batch.StepOf(step)) }

// Close implements FrameDecoder.
func (f *LocalFrame) Close() { f.Alice.Release() }
