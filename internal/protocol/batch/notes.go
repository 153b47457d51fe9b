package batch

import (
	"fmt"
	"math"
	"slices"

	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/condition"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/pilot"
	"github.com/crossrot/crossrot/internal/protocol/plan"
)

// What was done about a note that is not conditioning's.
const (
	actionNone    = "none"
	actionCharged = "charged"
)

const (
	patternKind = "repeated_pattern"
	unpaidKind  = "unpaid"
)

func inform(kind, action, format string, args ...any) *pb.Note {
	return &pb.Note{Kind: kind, Action: action, Text: fmt.Sprintf(format, args...)}
}

func warn(kind, action, format string, args ...any) *pb.Note {
	return &pb.Note{Kind: kind, Action: action, Text: fmt.Sprintf(format, args...), Warning: true}
}

func misalignmentNotes(text string) []*pb.Note {
	return []*pb.Note{warn(pilot.NoteKind, actionNone, "%s", text)}
}

func patternNote(period int64) *pb.Note {
	return warn(patternKind, actionCharged, "Alice's modulation repeats every %d samples, so the key bits of all frames count as disclosed, "+
		"whatever a frame itself says. Modulate with fresh random numbers.", period)
}

func isOnPattern(note *pb.Note) bool { return note.GetKind() == patternKind }

// accountNotes are those that follow from a summary's figures.
func (c *core) accountNotes(s *pb.Summary) (notes []*pb.Note) {
	// Shot noise keeps the SNR below the modulation's variance, which is some 100 at most.
	const highestQuantumDB = 30
	if s.GetPilotSamples() == 0 {
		return nil
	}
	if note := givenSNRNote(c.givenDB, s); note != nil {
		notes = append(notes, note)
	}
	if s.GetSnrDb() > highestQuantumDB {
		notes = append(notes, warn("noiseless", actionNone, "Bob's samples are all but a copy of Alice's. No quantum channel does this, "+
			"so the key is not secret. Check that Bob's samples come from his detector."))
	}
	if samples := c.findings.GetEarlierPilotSamples(); samples > 0 && c.shares(pilotRecord) {
		notes = append(notes, inform("earlier_pilot", actionCharged, "Alice had disclosed up to %d of these samples in the pilots of "+
			"batches that broke off, which is charged as disclosed bits. Leave those batches' first stretches out to avoid that.", samples))
	} else if samples > 0 {
		notes = append(notes, warn("earlier_pilot", actionNone, "Alice had disclosed up to %d of these samples in the pilots of "+
			"batches that broke off, and Bob's release may not count them. Subtract %.0f bits more, and upgrade Bob.",
			samples, math.Ceil(pilot.EarlierBits(c.findings.GetEarlierPilots(), samples, awgn.FromDB(s.GetSnrDb())))))
	}
	if note := c.undetectedNote(s.GetKeyBits() - s.GetDisclosedBits()); note != nil {
		notes = append(notes, note)
	}
	if c.phase != Finished {
		return notes
	}
	if note := c.account.lostCapacityNote(s, c.block != nil); note != nil {
		notes = append(notes, note)
	}
	return notes
}

// undetectedNote gives a share only once the debt is in the net key. Until then it allows for the debt's bound.
func (c *core) undetectedNote(net int64) *pb.Note {
	const kind, text = "undetected", "Flaws too small to detect in a batch of this length could leak up to %d bits, which "
	switch closed := c.phase == Closing || c.phase == Finished; {
	case net <= 0 || c.undetectedBits == 0:
	case closed && c.undetectedBits > net/100:
		return inform(kind, actionNone, text+"is %.1f %% of the net key and is not counted. A longer batch lowers that share.",
			c.undetectedBits, 100*float64(c.undetectedBits)/float64(net))
	case !closed && c.undetectedBits > (net-c.debtBound)/100:
		return inform(kind, actionNone, text+"are not counted.", c.undetectedBits)
	}
	return nil
}

func oldAliceNotes(s *pb.Summary) []*pb.Note {
	notes := []*pb.Note{inform("pattern_untested", actionNone, "The test for a modulation pattern that repeats did not run, because Alice's release lacks it. Upgrade Alice.")}
	if s.GetUnpaidBits() > 0 {
		notes = append(notes, warn(unpaidKind, actionCharged, "Alice's summary lacks %d of the disclosed bits, because her release counts only the frames'. "+
			"Use Bob's figure, and upgrade Alice.", s.GetUnpaidBits()))
	}
	return notes
}

// loss notices frames that fail although they grow, which noise alone does not cause.
// It takes the frames in order.
type loss struct {
	frames        int
	samplesBefore int64
}

func (l *loss) add(frame *pb.Frame) {
	if !frame.GetVerified() && frame.GetGrowthSteps() > 0 {
		l.frames++
	} else if l.frames == 0 {
		l.samplesBefore += frame.GetSamples()
	}
}

func (l *loss) notes() []*pb.Note {
	if l.frames == 0 {
		return nil
	}
	return []*pb.Note{warn("lost_correlation", actionNone,
		"Frames failed although they grew (%d in all, the first after about %d samples): the SNR fell by 6 dB or more, one side's samples slipped against the other's, or too few were left. "+
			"Check the channel and the clocks there.", l.frames, l.samplesBefore)}
}

// givenSNRNote returns a note if the measured SNR speaks against the given one.
func givenSNRNote(givenDB *float64, s *pb.Summary) *pb.Note {
	const leastMissDB, deviations = 0.5, 4
	if givenDB == nil {
		return nil
	}
	measuredOn := s.GetVerifiedSamples()
	if measuredOn == 0 {
		measuredOn = s.GetPilotSamples()
	}
	errorDB := 10 / math.Ln10 * plan.RelativeError(awgn.FromDB(s.GetSnrDb()), int(measuredOn))
	miss := math.Abs(*givenDB - s.GetSnrDb())
	if miss < max(leastMissDB, deviations*errorDB) {
		return nil
	}
	return warn("given_snr", actionNone,
		"The given SNR of %g dB was off by %.1f dB: the samples have %.2f dB. Check the calibration, or give none.", *givenDB, miss, s.GetSnrDb())
}

// notesOfKinds turns the kinds that Bob names into notes, leaving out any that a later release added.
func notesOfKinds(kinds []string) (notes []*pb.Note) {
	for _, name := range kinds {
		kind := condition.Kind(name)
		if kind.Text() != "" && !slices.ContainsFunc(notes, func(n *pb.Note) bool { return n.GetKind() == name }) {
			notes = append(notes, &pb.Note{Kind: name, Text: kind.Text(), Warning: kind.Warning(), Action: kind.Action()})
		}
	}
	return notes
}

func notesOfFindings(findings []condition.Finding) (notes []*pb.Note) {
	for _, finding := range findings {
		notes = append(notes, &pb.Note{Kind: string(finding.Kind), Text: finding.Text, Warning: finding.Kind.Warning(), Action: finding.Kind.Action()})
	}
	return notes
}
