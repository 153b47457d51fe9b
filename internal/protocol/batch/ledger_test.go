package batch

import (
	"math"
	"testing"

	"google.golang.org/protobuf/proto"
	"pgregory.net/rapid"

	"github.com/crossrot/crossrot/internal/protocol/condition"
	"github.com/crossrot/crossrot/internal/protocol/intake"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	_ "github.com/crossrot/crossrot/internal/testutil/seeded"
	"github.com/crossrot/crossrot/pkg/reconcile"
	"github.com/crossrot/crossrot/pkg/rotation"
)

func TestNoChargeIsLostOrPaidTwice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		stretches := []*intake.Stretch{{Charge: condition.Charge{Whole: 7}}, {Charge: condition.Charge{Whole: 30}}}
		l := ledger{piloted: stretches[0], pilotBits: 18}
		var owed, paid float64
		frames := rapid.IntRange(1, 8).Draw(t, "frames")
		for range frames {
			var b bill
			var charged int
			var own float64
			touched := [2]int{}
			room := rapid.IntRange(0, 500).Draw(t, "room")
			for range rapid.IntRange(1, 4).Draw(t, "steps") {
				arrears, share, on := rapid.Float64Range(0, 100).Draw(t, "arrears"), rapid.Float64Range(0, 100).Draw(t, "share"), rapid.IntRange(0, 1).Draw(t, "stretch")
				l.arrears, owed, own, touched[on] = l.arrears+arrears, owed+arrears+share, own+share, 1
				l.addRun(&b, share, stretches[on:on+1])
				room = max(0, room-rapid.IntRange(0, 50).Draw(t, "revealed"))
				charged += l.due(&b, room)
			}
			whole := touched[0]*(7+18) + touched[1]*30
			if float64(charged) < float64(whole)+own-1e-9 || b.pilot != touched[0]*18 {
				t.Fatalf("a frame that owes %d and %v is charged %d, with %d for the pilot", whole, own, charged, b.pilot)
			}
			if rapid.Bool().Draw(t, "fails") {
				room = 0
			}
			l.settle(&b, room)
			paid += float64(max(0, min(charged, room)-whole))
		}
		if over := paid + l.arrears - owed; over < -1e-6 || over > float64(frames) {
			t.Fatalf("%v bits are owed, %v paid and %v left", owed, paid, l.arrears)
		}
	})
}

func TestATallyHasTheRoomThatAFrameHas(t *testing.T) {
	setup, err := params.New(params.Parameters{Lift: 128})
	if err != nil {
		t.Fatal(err)
	}
	y := make([]float32, params.Samples(setup.Code, 8))
	rotation.NewRandom().Normals(y)
	bob, err := reconcile.NewBob(setup.Code, setup.Rotation)
	if err != nil || bob.Rotate(&reconcile.Run{}, y) != nil || bob.Disclose(9) != nil {
		t.Fatal("cannot start a frame")
	}
	step, err := bob.Step(0.5, false)
	var counted tally
	counted.add(stepMessage(0, step))
	if got, want := counted.room(setup.Code), setup.Code.KeyBits()-step.DisclosedBits; err != nil || got != want {
		t.Errorf("the room is %d, want %d; %v", got, want, err)
	}
}

func TestAnInterruptedBatchKeepsItsDebt(t *testing.T) {
	frames := func(yield func(*pb.Frame) error) error {
		return yield(&pb.Frame{Verified: true, KeyBits: 1000, DisclosedBits: 300, ChargedBits: 50, Samples: 2000})
	}
	for debt, disclosed := range map[Debt]int64{{}: 300, {Bits: 20}: 320, {Bits: math.MaxInt64}: 1000, {Period: 9}: 1000} {
		first, _ := Interrupted(frames, debt, nil, "cut")
		again, _ := Interrupted(frames, debt, proto.CloneOf(first), "cut")
		// At 0 dB the frame's samples carry 1000 bits.
		if first.GetDisclosedBits() != disclosed || first.GetChargedBits() != disclosed-250 || first.GetUnpaidBits() != disclosed-300 ||
			math.Abs(first.GetCodeEfficiency()-0.75) > 1e-9 || !proto.Equal(first, again) || (CheckFetched(first) != nil) != (debt.Period > 0) {
			t.Errorf("with %v: %v, and then %v", debt, first, again)
		}
	}
}

// A Bob of the first release stores only these words of Alice's, so they must stay known.
func TestAStoredRefusalOfAPatternGivesNoKey(t *testing.T) {
	for text, refused := range map[string]bool{
		"at alice: Alice's modulation repeats every 9000 samples, so the link would give the key away": true,
		"at alice: her client left": false,
	} {
		if err := CheckFetched(&pb.Summary{Interruption: text}); (err != nil) != refused {
			t.Errorf("after %q: %v", text, err)
		}
	}
}
