package batch

import (
	"slices"
	"strings"
	"testing"

	"github.com/crossrot/crossrot/internal/protocol/pb"
)

func TestOnlyAFrameThatGrewInVainIsALoss(t *testing.T) {
	var l loss
	l.add(&pb.Frame{Verified: true, Samples: 100, GrowthSteps: 2})
	l.add(&pb.Frame{Samples: 50})
	if l.notes() != nil {
		t.Errorf("a fixed-rate failure gave %v", l.notes())
	}
	for _, verified := range []bool{false, true, false} {
		l.add(&pb.Frame{Verified: verified, Samples: 400, GrowthSteps: 30})
	}
	if notes := l.notes(); len(notes) != 1 || !strings.Contains(notes[0].GetText(), "2 in all, the first after about 150 samples") {
		t.Errorf("got %v", notes)
	}
}

func TestOnlyABrokenBatchWithKeyLeftIsMarkedUnclosedAndOnlyOnce(t *testing.T) {
	for name, c := range map[string]struct {
		summary *pb.Summary
		notes   int
	}{
		"broken":           {&pb.Summary{Interruption: "cut", KeyBits: 9, DisclosedBits: 8}, 1},
		"finished":         {&pb.Summary{KeyBits: 9, DisclosedBits: 8}, 0},
		"wholly disclosed": {&pb.Summary{Interruption: "cut", KeyBits: 9, DisclosedBits: 9}, 0},
		"secret":           {&pb.Summary{Interruption: "cut", KeyBits: 9, DisclosedBits: 8, Secret: &pb.Secret{}}, 0},
		"none":             {nil, 0},
	} {
		MarkUnclosed(c.summary)
		MarkUnclosed(c.summary)
		if s := c.summary; len(s.GetNotes()) != c.notes || slices.Contains(s.GetUnknown(), "disclosed_bits") != (c.notes > 0) {
			t.Errorf("%s: %v", name, s)
		}
		unknown := c.summary.GetUnknown()
		if (slices.Index(unknown, "samples") == 0) != (name == "broken" || name == "wholly disclosed") || len(unknown) > 1+5*c.notes {
			t.Errorf("%s: unknown are %v", name, unknown)
		}
	}
}

func TestUndetectedFlawsCountAgainstTheKeyThatTheDebtLeaves(t *testing.T) {
	for debt, noted := range map[int64]bool{0: false, 6000: true} {
		c := core{phase: Frames, undetectedBits: 50, debtBound: debt}
		if note := c.undetectedNote(10_000); (note != nil) != noted {
			t.Errorf("with a debt of %d bits: %v", debt, note)
		}
	}
}
