package batch

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/layer"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/pilot"
	"github.com/crossrot/crossrot/internal/protocol/track"
)

// What Alice has found of the channel depends on the frames' keys, so its figures stay in her summary.
// Bob's gets the kinds.

const actionCorrected = "corrected"

const pilotLevelDB, pilotLevels = 0.5, 1 << 8

func channelNote(kind track.Kind, text string) *pb.Note {
	if kind == track.DeadRun {
		return warn(string(kind), actionNone, "%s", text)
	}
	return inform(string(kind), actionCorrected, "%s", text)
}

func isOnChannel(note *pb.Note) bool { return track.Kind(note.GetKind()).Text() != "" }

// Summary adds the channel.
func (a *Alice) Summary() *pb.Summary {
	if a.model == nil {
		return a.core.Summary()
	}
	// The model's places do not count the stretches that were dropped.
	model := &track.Model{Spans: slices.Clone(a.model.Spans)}
	for i := range model.Spans {
		model.Spans[i].Start += a.intake.Removed()
	}
	if a.dropped > 0 {
		model.Spans = slices.Insert(model.Spans, 0, track.Span{Noise: 1})
	}
	a.channelNotes = nil
	for _, finding := range model.Findings(a.intake.Samples()) {
		note := channelNote(finding.Kind, finding.Text)
		if finding.Place >= 0 {
			note.Position = &finding.Place
		}
		a.channelNotes = append(a.channelNotes, note)
	}
	s := a.core.Summary()
	for _, span := range model.Spans {
		const lowestSNR = 1e-6
		s.Channel = append(s.Channel, &pb.ChannelSpan{
			Start: span.Start, SnrDb: awgn.ToDB(max(span.SNR(), lowestSNR)), PhaseDegrees: cmplx.Phase(span.Gain) * 180 / math.Pi, Lag: int64(span.Lag[0]),
		})
	}
	return s
}

// takeReview answers once Alice has learnt from every frame.
func (a *Alice) takeReview() (taken bool, err error) {
	switch l := &a.lessons; {
	case a.reviewed || len(a.open)+len(a.failed) > 0:
		return false, fault.Violation("Bob asked for a review before the batch's end")
	case len(l.due) > 0 || l.busy:
		return false, nil
	case l.fitted < l.finished:
		window, model := a.intake.Window(), a.model
		l.busy = true
		a.ask(&Compute{Work: func() error {
			model = a.tracker.Fit(window)
			return nil
		}, then: func() error {
			a.model, l.fitted, l.busy = model, l.finished, false
			return nil
		}})
		return false, nil
	}
	review := &pb.Review{}
	for _, note := range a.Summary().GetNotes() {
		if isOnChannel(note) {
			review.NoteKinds = append(review.NoteKinds, note.GetKind())
		}
	}
	// A drift hides part of the SNR from the pilot, and the soundings measure it elsewhere too.
	if len(a.model.Spans) > 1 {
		a.unsteady = a.tracker.Changed()
		review.Steady = !a.unsteady
		const marginLevels = 1
		dB := awgn.ToDB(a.model.MeanSNR(a.pilotSpan, a.intake.Samples()-a.intake.Removed()))
		review.PilotSnrLevel = int32(min(max(math.Ceil((dB-lowestLevelDB)/pilotLevelDB)+marginLevels, 1), pilotLevels-1))
	}
	// Sorted and once each, they say no more than which kinds there are.
	slices.Sort(review.NoteKinds)
	review.NoteKinds, a.reviewed = slices.Compact(review.NoteKinds), true
	a.commit(Records{}, a.withFindings(pb.FromAlice(review)), nil)
	return true, nil
}

func (b *Bob) takeReview(review *pb.Review) error {
	level := review.GetPilotSnrLevel()
	if b.reviewed || level < 0 || level >= pilotLevels {
		return fault.Violation("Alice's review is not sound")
	}
	b.reviewed, b.unsteady = true, level > 0 && !review.GetSteady()
	if snr := awgn.FromDB(lowestLevelDB + pilotLevelDB*float64(level)); snr > b.pilotSNR {
		b.ledger.pilotOwed += pilot.KeptBits(snr, b.partnered, b.pilotRounds) - pilot.KeptBits(b.pilotSNR, b.partnered, b.pilotRounds)
		b.ledger.highestSNR = max(b.ledger.highestSNR, snr)
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(review.GetNoteKinds()))) {
		if kind := track.Kind(name); kind.Text() != "" {
			b.channelNotes = append(b.channelNotes, channelNote(kind, kind.Text()+" Her summary has the figures."))
		}
	}
	return nil
}

// Join returns Bob's summary with what only Alice's says, for whoever has both.
func Join(alices, bobs *pb.Summary) *pb.Summary {
	s := proto.CloneOf(bobs)
	s.Channel = alices.GetChannel()
	s.Notes = slices.Concat(
		slices.DeleteFunc(slices.Clone(alices.GetNotes()), func(note *pb.Note) bool { return !isOnChannel(note) }),
		slices.DeleteFunc(s.Notes, isOnChannel))
	return s
}

// lostCapacityNote says where the capacity went, if more than a twentieth of it did.
func (a *account) lostCapacityNote(s *pb.Summary, keyBlock bool) *pb.Note {
	const noted, leastPart = 0.05, 0.002
	samples, snr := float64(s.GetSamples()), awgn.FromDB(s.GetSnrDb())
	capacity := samples * awgn.Capacity(snr)
	lost := 1 - float64(s.GetKeyBits()-s.GetDisclosedBits())/capacity
	if s.GetKeyBits() == 0 || !(lost > noted) {
		return nil
	}
	used, pilot := float64(s.GetSamplesUsed())/samples, float64(s.GetPilotSamples())/samples
	failed := (used - pilot) * (1 - float64(a.summary.GetVerifiedSamples())/float64(a.summary.GetSamplesUsed()-a.summary.GetPilotSamples()))
	var unlayered float64
	if s.GetLayers() <= 1 && layer.Count(snr, math.MaxInt64) > 1 {
		unlayered = (used - pilot - failed) * (1 - awgn.BinaryCapacity(snr, int(s.GetDim()))/awgn.Capacity(snr))
	}
	unlayeredCause := "for want of layers, since a sample then carries at most one bit"
	if keyBlock {
		unlayeredCause = "to one layer and this dimension, which promised the longest secret key"
	}
	rest, parts := lost, []string{}
	for _, part := range []struct {
		share float64
		cause string
	}{
		{float64(s.GetChargedBits()) / capacity, "to charges for flaws"},
		{float64(a.schemeBits) / capacity, "to the scheme"},
		{failed, "in frames that failed"},
		{1 - used, "in samples that no frame took"},
		{pilot, "in the pilot"},
		{unlayered, unlayeredCause},
	} {
		if part.share > leastPart {
			rest, parts = rest-part.share, append(parts, fmt.Sprintf("%.1f %% %s", 100*part.share, part.cause))
		}
	}
	parts = append(parts, fmt.Sprintf("%.1f %% in the code, which loses more in short frames and while the channel changes", 100*max(0, rest)))
	return inform("lost_capacity", actionNone, "%.1f %% of the capacity was lost: %s.", 100*lost, strings.Join(parts, "; "))
}
