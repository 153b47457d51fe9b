package faults

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/crossrot/crossrot/internal/testutil/chaos"
)

// These are the promises of docs/api.md, docs/state.md and docs/secret-key.md. They are checked on
// what the clients get and what crosses the link, and on nothing else.

// outcome is what each side's client was given of a batch, and what it could fetch afterwards.
type outcome struct {
	kind           *kind
	id             string
	given, fetched [2]chaos.Result
}

func (o *outcome) brokeOff() bool { return o.given[0].Err != nil || o.given[1].Err != nil }

func (o *outcome) endedWith(code codes.Code) bool {
	return status.Code(o.given[0].Err) == code || status.Code(o.given[1].Err) == code
}

// check holds whatever has happened to the batch.
func (o *outcome) check() error {
	if o.endedWith(codes.DeadlineExceeded) {
		return fmt.Errorf("%s hung: Alice: %w; Bob: %w", o.id, o.given[0].Err, o.given[1].Err)
	}
	if err := chaos.Agree(o.given, o.fetched); err != nil {
		return fmt.Errorf("%s: %w", o.id, err)
	}
	for side, name := range sideNames {
		given, fetched := o.given[side], o.fetched[side]
		if given.Err == nil && len(given.Frames) != len(fetched.Frames) {
			return fmt.Errorf("%s ended well at %s with %d frames, but has %d", o.id, name, len(given.Frames), len(fetched.Frames))
		}
		own, others := fetched.Summary, o.fetched[1-side].Summary
		if own.GetInterruption() != "" && own.GetSecret() == nil && own.GetDisclosedBits() < others.GetDisclosedBits() &&
			!slices.Contains(own.GetUnknown(), "disclosed_bits") {
			return fmt.Errorf("%s has only %d of %d disclosed bits at %s, and does not say so", o.id, own.GetDisclosedBits(), others.GetDisclosedBits(), name)
		}
		if err := errors.Join(o.checkCall(given), o.checkCall(fetched)); err != nil {
			return fmt.Errorf("%s at %s: %w", o.id, name, err)
		}
	}
	return nil
}

func (o *outcome) checkCall(r chaos.Result) error {
	var bits int64
	for _, frame := range r.Frames {
		if !frame.GetVerified() {
			continue
		}
		if bits += frame.GetKeyBits(); int64(len(frame.GetKey())) != (frame.GetKeyBits()+7)/8 {
			return fmt.Errorf("frame %d has %d bytes for %d bits", frame.GetIndex(), len(frame.GetKey()), frame.GetKeyBits())
		}
	}
	switch {
	case r.Summary != nil && r.Summary.GetInterruption() != "" && len(r.Frames) == 0:
		return errors.New("a batch that broke off without a frame is still there")
	case o.kind.isKeyBlock():
		return chaos.OnlySecret(r)
	case r.Summary != nil && r.Summary.GetKeyBits() != bits:
		return fmt.Errorf("the summary has %d key bits, and the frames %d", r.Summary.GetKeyBits(), bits)
	}
	return nil
}

// checkUnharmed is for a batch that met nothing worse than delay.
func (o *outcome) checkUnharmed() error {
	for side, g := range o.given {
		if g.Err != nil || len(g.Frames) == 0 || g.Summary.GetFramesFailed() > 0 || o.kind.layers != (g.Summary.GetLayers() > 1) {
			return fmt.Errorf("%s did not survive at %s: %v, %v", o.id, sideNames[side], g.Err, g.Summary) //nolint:errorlint // it may be nil
		}
	}
	return nil
}

// checkCause allows a batch to end only for a reason that one of the blows explains.
func (o *outcome) checkCause(explained []codes.Code) error {
	if !o.brokeOff() {
		return o.checkUnharmed()
	}
	for side, g := range o.given {
		// Only the test cancels a client, and so that is never the first cause.
		code, other := status.Code(g.Err), o.given[1-side].Err
		if g.Err != nil && !slices.Contains(explained, code) && (code != codes.Canceled || other == nil) {
			return fmt.Errorf("%s ended at %s with %v, which no blow explains: %w", o.id, sideNames[side], code, g.Err)
		}
	}
	return nil
}

// retry submits a batch's samples again. They are refused, unless none of them had been rotated.
func (s *site) retry(ctx context.Context, first *outcome, samples uint64) (admitted bool) {
	id := first.id + "-again"
	o := s.conclude(ctx, first.kind, id, s.submit(newCallers(ctx), first.kind, id, samples))
	must(s.t, o.check())
	must(s.t, s.witness.Err())
	rotating, _ := s.witness.Seen(first.id, id)
	_, pilot := s.witness.Seen(id)
	switch err := errors.Join(o.given[0].Err, o.given[1].Err); {
	case rotating > 1:
		s.t.Fatalf("%s rotated the samples again", id)
	case err == nil:
		return true
	case !strings.Contains(err.Error(), "already spent"):
		s.t.Fatalf("%s: %v", id, err)
	case len(pilot) > 0:
		s.t.Fatalf("%s was refused, but disclosed samples", id)
	}
	return false
}

// release checks that a batch's key has outlasted the blows at later ones, and is gone once released.
func (s *site) release(ctx context.Context, o *outcome) {
	if o == nil || len(o.fetched[0].Frames) == 0 {
		return
	}
	for side, r := range s.fetch(ctx, o.id) {
		if r.Err != nil || !chaos.SameFrames(r.Frames, o.fetched[side].Frames) {
			s.t.Fatalf("%s has changed at %s: %v", o.id, sideNames[side], r.Err)
		}
		must(s.t, s.clients[side].Release(ctx, o.id))
	}
	for side, r := range s.fetch(ctx, o.id) {
		if status.Code(r.Err) != codes.NotFound || len(r.Frames) > 0 {
			s.t.Fatalf("%s is still at %s after its release: %v", o.id, sideNames[side], r.Err)
		}
	}
}
