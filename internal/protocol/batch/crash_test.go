package batch_test

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/store/state"
	"github.com/crossrot/crossrot/internal/testutil/chaos"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// disks are both sides' state directories.
type disks struct {
	t      *testing.T
	dir    string
	stores [2]*state.Store
}

func (d *disks) open() {
	for side, role := range sideNames {
		var err error
		d.stores[side], err = state.Open(state.Options{Dir: filepath.Join(d.dir, role), Role: role})
		must(d.t, err)
	}
}

func (d *disks) close() {
	must(d.t, errors.Join(d.stores[driver.Alice].Close(), d.stores[driver.Bob].Close()))
}

// attach has a pair store its frames as a daemon does.
func (d *disks) attach(p *pair, id string) {
	var stored [2]*state.Batch
	for side, store := range d.stores {
		var err error
		stored[side], err = store.Begin(id, []byte(id))
		must(d.t, err)
	}
	p.persist = func(side int, records batch.Records) error {
		switch {
		case records.Transient:
		case records.Hold != nil:
			return stored[side].Hold(records.Hold.GetIndex(), records.Hold.GetKey())
		case records.Result != nil:
			return stored[side].Record(records.Result)
		}
		return nil
	}
}

// settle ends a batch at both sides, Alice first, and returns the keys that can then be fetched.
func (d *disks) settle(id string, known [2]*pb.Summary) (keys [2][]byte) {
	for side, store := range d.stores {
		stored, err := store.Batch(id)
		must(d.t, err)
		if alices, err := d.stores[driver.Alice].Batch(id); err == nil && side == driver.Bob {
			must(d.t, alices.Results(stored.Settle))
		}
		summary, err := batch.Interrupted(stored.Results, batch.Debt{}, known[side], "killed")
		must(d.t, errors.Join(err, stored.Finish(summary)))
		must(d.t, stored.Frames(func(piece *pb.Frame) error {
			keys[side] = append(keys[side], piece.GetKey()...)
			return nil
		}))
		if bits := summary.GetSecret().GetSecretBits(); (bits+7)/8 != int64(len(keys[side])) {
			d.t.Errorf("%s: %s has %d bytes of key, and a summary of %d bits", id, sideNames[side], len(keys[side]), bits)
		}
	}
	return keys
}

func joined(pieces []*pb.Frame) (key []byte) {
	for _, piece := range pieces {
		key = append(key, piece.GetKey()...)
	}
	return key
}

// A cut that lasts, or a kill of either side, ends the batch after some task. The disks then hold the same.
func TestAKeyBlockThatEndsAfterAnyTaskLeavesOneWholeKeyOrNone(t *testing.T) {
	batch.SetPieceBytes(t, 600)
	errKilled := errors.New("killed")
	whole, _ := newShortKeyBlock(6).secretKey(t)
	d := &disks{t: t, dir: chaos.TempDir(t)}
	d.open()
	defer d.close()
	var withKey, withPart, tasks int
	for err := errKilled; errors.Is(err, errKilled); tasks++ {
		p, id, done, pieces := newShortKeyBlock(6), fmt.Sprint("after ", tasks), 0, 0
		d.attach(p, id)
		p.lockstep.Around = func(side int, task batch.Task, do func() error) error {
			if done++; done > tasks {
				return errKilled
			}
			if commit, is := task.(*batch.Commit); is && side == driver.Alice && commit.Persist.Result.GetSecret() {
				pieces++
			}
			return do()
		}
		if err = p.run(t.Context()); err != nil && !errors.Is(err, errKilled) {
			t.Fatal(err)
		}
		var known [2]*pb.Summary
		if tasks%2 == 0 {
			known = [2]*pb.Summary{p.machines[driver.Alice].Summary(), p.machines[driver.Bob].Summary()}
		} else if p.machines[driver.Bob].Phase() == batch.Amplification {
			d.close()
			d.open()
		}
		keys := d.settle(id, known)
		if !bytes.Equal(keys[driver.Alice], keys[driver.Bob]) || keys[driver.Bob] != nil && !bytes.Equal(keys[driver.Bob], whole) {
			t.Fatalf("%s: Alice has %d bytes and Bob %d, of %d", id, len(keys[driver.Alice]), len(keys[driver.Bob]), len(whole))
		}
		for side, c := range p.clients {
			if !bytes.HasPrefix(keys[1-side], joined(c.frames)) {
				t.Fatalf("%s: %s's client has bits that the other cannot fetch", id, sideNames[side])
			}
		}
		if keys[driver.Bob] != nil {
			withKey++
		} else if pieces > 0 {
			withPart++
		}
	}
	t.Logf("of %d ends, %d leave the key, and %d come while Alice stores it", tasks, withKey, withPart)
	if withKey < 2 || withPart == 0 {
		t.Fail()
	}
}
