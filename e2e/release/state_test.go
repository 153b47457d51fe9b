//go:build release

package release

import (
	"bytes"
	"encoding/json"
	"os"
	"reflect"
	"slices"
	"testing"

	"github.com/crossrot/crossrot/internal/testutil/chaos"
)

func TestTodayTakesOverTheReleasesState(t *testing.T) {
	flags := []string{"--lift=128"}
	batch := func(seed int) samples { return generate(t, 200_000, 0, seed) }
	spent := map[string]samples{"kept": batch(1), "erased": batch(2), "killed": batch(3)}
	fresh := batch(4)

	first := newSite(t, mix{alice: released, bob: released, client: released}, setup{flags: flags, tapped: true})
	kept, erased := first.submit("kept", spent["kept"], "--keep"), first.submit("erased", spent["erased"])
	mustAgree(t, kept[:]...)
	mustAgree(t, erased[:]...)
	first.interrupt("killed", spent["killed"])

	reopen := func(t *testing.T, m mix) *site {
		state := chaos.TempDir(t)
		must(t, os.CopyFS(state, os.DirFS(first.state)))
		return newSite(t, m, setup{flags: flags, state: state})
	}
	// What the release makes of a copy of the state is the right answer.
	reference := reopen(t, mix{alice: released, bob: released, client: released})
	stored, settled := reference.fetch("kept"), reference.fetch("killed")
	if c := settled[bob].counts(t); c.Frames-c.FramesFailed < 2 {
		t.Fatalf("the release settled no frame: %+v", c)
	}

	// The two sites of a link are not upgraded at the same moment.
	for name, m := range map[string]mix{
		"both":       {alice: today, bob: today, client: today},
		"Alice only": {alice: today, bob: released, client: today},
		"Bob only":   {alice: released, bob: today, client: today},
	} {
		t.Run(name, func(t *testing.T) {
			s := reopen(t, m)
			fetched, resumed := s.fetch("kept"), s.fetch("killed")
			mustAgree(t, slices.Concat(kept[:], fetched[:])...)
			mustAgree(t, slices.Concat(settled[:], resumed[:])...)
			for side := range roles {
				sameValues(t, stored[side].report, fetched[side].report)
				if !bytes.Contains(resumed[side].report, []byte("too few disclosed bits")) {
					t.Errorf("%s does not warn: %s", roles[side], resumed[side].report)
				}
				mustRefuse(t, s.receive(side, "erased", "fetch").err, "released")
				mustRefuse(t, s.receive(side, "erased", "submit", fresh[side]).err, "submitted before")
				for id, files := range spent {
					// The other side has fresh samples, so the refusal comes from this side's record.
					again := fresh
					again[side] = files[side]
					err := s.submit("again-"+roles[side]+"-"+id, again)[side].err
					mustRefuse(t, err, "already spent")
					mustRefuse(t, err, `"`+id+`"`)
				}
			}
			next := s.submit("fresh", fresh)
			mustAgree(t, next[:]...)
		})
	}
}

// sameValues allows today's report further keys.
func sameValues(t *testing.T, before, after []byte) {
	t.Helper()
	var want, got map[string]any
	must(t, json.Unmarshal(before, &want))
	must(t, json.Unmarshal(after, &got))
	for key := range want {
		if !reflect.DeepEqual(got[key], want[key]) {
			t.Errorf("the stored %s is %v, and was %v", key, got[key], want[key])
		}
	}
}
