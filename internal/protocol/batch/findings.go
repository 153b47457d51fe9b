package batch

import (
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/fingerprint"
	"github.com/crossrot/crossrot/internal/protocol/intake"
	"github.com/crossrot/crossrot/internal/protocol/pb"
)

// Only Alice can know that her modulation repeats, or that she has disclosed some of these samples
// before. Her findings go with each of her messages, so they need no turn of their own.

// repeatsEvery begins Alice's refusal, which is all that a Bob of the first release stores of a pattern.
// So it is part of the state's format.
const repeatsEvery = "Alice's modulation repeats every "

// checkStretch comes before any use of a stretch, and so before the record of spent samples sees it.
func (a *Alice) checkStretch(stretch *intake.Stretch, next then) error {
	if period := a.conditioner.Period(); period > 0 {
		if a.account.debt.Period = period; !a.mayRepeat {
			return fault.New(fault.KeyDisclosure, repeatsEvery+"%d samples, so the link would give the key away: "+
				"modulate with fresh random numbers, or for a test give both sides --allow-key-disclosure", period)
		}
		a.findings.Period = period
	}
	if a.phase != Pilot {
		return next()
	}
	return a.recallPilots(stretch, next) // already now, so that the first frames pay
}

// recallPilots also follows each stretch's record as spent, after which no other batch can disclose any of it.
func (a *Alice) recallPilots(stretch *intake.Stretch, next then) error {
	if a.config.MarkKey == nil {
		return next()
	}
	task := &Recall{Marks: stretch.Marks}
	task.then = func() error {
		for token, samples := range task.Pilots {
			a.findings.EarlierPilotSamples += max(0, samples-a.earlierPilots[token])
			a.earlierPilots[token] = max(samples, a.earlierPilots[token])
		}
		a.findings.EarlierPilots = int64(len(a.earlierPilots))
		return next()
	}
	a.ask(task)
	return nil
}

// withFindings adds those that Bob can take.
func (a *Alice) withFindings(message *pb.AliceMessage) *pb.AliceMessage {
	found := &pb.Findings{Period: a.findings.GetPeriod()}
	if a.shares(pilotRecord) {
		found = proto.CloneOf(a.findings)
	}
	if proto.Size(found) > 0 {
		message.Findings = found
	}
	return message
}

func (b *Bob) takeFindings(found *pb.Findings) error {
	const limit = 1 << 50
	period, pilots, samples := found.GetPeriod(), found.GetEarlierPilots(), found.GetEarlierPilotSamples()
	if period < 0 || period > 0 && !b.config.Setup.AllowKeyDisclosure ||
		pilots < 0 || samples < pilots || samples > limit || samples > 0 && !b.shares(pilotRecord) {
		return fault.Violation("Alice's findings are not sound")
	}
	// Her messages may overtake each other.
	b.account.debt.Period = max(b.account.debt.Period, period)
	if samples > b.findings.GetEarlierPilotSamples() {
		b.findings = found
	}
	return nil
}

// marksToSpend leaves out those that this batch has spent itself, once a pattern is let through.
func (c *core) marksToSpend(marks fingerprint.Marks) *fingerprint.Marks {
	if c.account.debt.Period > 0 {
		own := func(mark fingerprint.Mark) bool { return c.ownMarks[mark] }
		marks.Kept, marks.Probes = slices.DeleteFunc(slices.Clone(marks.Kept), own), slices.DeleteFunc(slices.Clone(marks.Probes), own)
	}
	if c.config.Setup.AllowKeyDisclosure {
		for _, mark := range marks.Kept {
			c.ownMarks[mark] = true
		}
	}
	return &marks
}

// CheckFetched refuses the key of a batch that broke off with a repeated pattern.
func CheckFetched(s *pb.Summary) error {
	if i := slices.IndexFunc(s.GetNotes(), isOnPattern); i >= 0 && s.GetInterruption() != "" {
		return fault.New(fault.KeyDisclosure, "no key: %s", fault.Printable(s.GetNotes()[i].GetText()))
	}
	if strings.Contains(s.GetInterruption(), repeatsEvery) {
		return fault.New(fault.KeyDisclosure, "no key: %s", fault.Printable(s.GetInterruption()))
	}
	return nil
}
