package batch_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"runtime"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/store/state"
	"github.com/crossrot/crossrot/internal/testutil/chaos"
)

// A round of the simulation runs a batch on real stores, with its tasks in a random order and some of
// them slow. One side dies at a random moment, and the other goes on for a while with what the link
// still brings. Then both restart and settle, and the same samples are submitted again. The checker
// sees only the link, the clients and what can be fetched.

var (
	rounds    = flag.Uint64("rounds", 50, "rounds of the simulation")
	firstSeed = flag.Uint64("seed", 0, "the seed of its first round")
)

var (
	errEnded        = errors.New("the round has ended")
	errDied         = errors.New("the side died while it wrote a record")
	errKeyLost      = errors.New("a key is lost, or the sides differ")
	errRotatedTwice = errors.New("samples were rotated twice")
)

var simulatedKinds = []func(seed uint64) *pair{
	func(seed uint64) *pair { return newPair(30_000, 2, seed) },
	func(seed uint64) *pair {
		p := newPair(30_000, 2, seed)
		p.onAttach = untracked
		return p
	},
	func(seed uint64) *pair { // some frames fail
		p := newPair(50_000, -2.5, seed)
		p.parameters.Rate, p.parameters.MaxIterations = 0.3, 40
		return p
	},
	func(seed uint64) *pair {
		p := newPair(50_000, 8, seed)
		p.askForLayers()
		return p
	},
	newShortKeyBlock,
}

type simulation struct {
	t *testing.T
	// late, if set, breaks the rule: it names the records that are written only after their message has left.
	late func(side int, records batch.Records) bool
	// tasks is how many each kind of batch takes, roughly.
	tasks []int
	// cutShort counts the rounds that ended early and left a key.
	cutShort uint64
}

func newSimulation(t *testing.T) *simulation {
	batch.SetPieceBytes(t, 600)
	// Little is live, so the collector would run often, and empty the pools of large buffers.
	percent := debug.SetGCPercent(300)
	t.Cleanup(func() { debug.SetGCPercent(percent) })
	s := &simulation{t: t, tasks: make([]int, len(simulatedKinds))}
	for kind, newBatch := range simulatedKinds {
		p := newBatch(0)
		p.lockstep.Around = func(_ int, _ batch.Task, do func() error) error {
			s.tasks[kind]++
			return do()
		}
		must(t, p.run(t.Context()))
	}
	return s
}

func (s *simulation) round(ctx context.Context, dir string, seed uint64) error {
	d := &disks{t: s.t, dir: dir}
	d.open()
	defer func() {
		d.close()
		must(s.t, os.RemoveAll(dir))
	}()
	random, kind := rand.New(rand.NewPCG(seed, 1)), int(seed%uint64(len(simulatedKinds)))
	p := simulatedKinds[kind](seed)
	again := new(*p) // shares the samples, which a run only reads
	p.configs[driver.Alice].Decoders = 1 + random.IntN(4)
	p.shuffle(seed)
	flush := s.store(d, p, "first")

	victim, life, afterlife := random.IntN(2), random.IntN(s.tasks[kind]*11/10), random.IntN(60)
	slowSide, slowTask := random.IntN(2), []batch.Task{nil, &batch.Receive{}, &batch.Commit{}, &batch.Deliver{}, &batch.Compute{}, &batch.Decode{}}[random.IntN(6)]
	// Half of the victims hold on until their next record, and die while they write it.
	rotated, holdsOn, persist := false, random.IntN(2) == 0, p.persist
	p.persist = func(side int, r batch.Records) error {
		if life <= 0 && side == victim && holdsOn && (r.Hold != nil || r.Result != nil || r.Spend != nil) {
			return errDied
		}
		return persist(side, r)
	}
	diedWriting := false
	p.lockstep.Around = func(side int, task batch.Task, do func() error) error {
		dead := life <= 0 && (!holdsOn || diedWriting)
		if dead {
			afterlife--
		}
		switch {
		case afterlife < 0:
			return errEnded
		case dead && side == victim, side == slowSide && reflect.TypeOf(task) == reflect.TypeOf(slowTask) && random.IntN(20) > 0:
			return nil // the task stays out
		}
		if life--; random.IntN(100) == 0 {
			flush(side)
		}
		rotated = rotated || sendsSamples(task)
		if err := do(); !errors.Is(err, errDied) {
			return err
		}
		diedWriting = true
		return nil
	}
	outcome := p.run(ctx)
	if diedWriting && errors.Is(outcome, fault.Internal) && strings.Contains(outcome.Error(), "nothing left to do") {
		outcome = errEnded // the other side waits for the dead one
	}
	if outcome != nil && !errors.Is(outcome, errEnded) {
		return outcome // which a hang is too
	}
	d.close()
	d.open()
	fetched, err := settleAndFetch(d, "first")
	if err == nil {
		err = chaos.Agree([2]chaos.Result{{Frames: p.clients[0].frames}, {Frames: p.clients[1].frames}}, fetched)
	}
	if key := fetched[driver.Bob].Frames; err == nil && len(key) > 0 && p.terms(driver.Bob) != nil {
		err = chaos.OnlySecret(chaos.Result{Frames: key, Summary: p.machines[driver.Alice].Summary()})
	}
	if err != nil {
		return fmt.Errorf("%w: %w", errKeyLost, err)
	}
	if outcome != nil && len(fetched[driver.Bob].Frames) > 0 {
		s.cutShort++
	}
	if !rotated {
		return nil
	}
	return s.retry(ctx, d, again)
}

// retry submits samples again of which some have been rotated.
func (s *simulation) retry(ctx context.Context, d *disks, again *pair) error {
	s.store(d, again, "again")
	again.lockstep.Around = func(_ int, task batch.Task, do func() error) error {
		sends, err := sendsSamples(task), do()
		if sends && err == nil {
			return errRotatedTwice
		}
		return err
	}
	if err := again.run(ctx); !errors.Is(err, state.ErrSpent) {
		return fmt.Errorf("%w: the second batch ended with %v", errRotatedTwice, err) //nolint:errorlint // it may be nil
	}
	return nil
}

func sendsSamples(task batch.Task) bool {
	commit, _ := task.(*batch.Commit)
	if commit == nil {
		return false
	}
	bobs, _ := commit.Send.(*pb.BobMessage)
	return bobs.GetRun() != nil || bobs.GetOpening() != nil
}

// store gives a pair its disks. flush writes a side's late records.
func (s *simulation) store(d *disks, p *pair, id string) (flush func(side int)) {
	d.attach(p, id)
	frames := p.persist
	write := func(side int, records batch.Records) (err error) {
		if records.Unspent != nil {
			err = d.stores[side].CheckUnspent(*records.Unspent)
		}
		if records.Spend != nil && err == nil {
			err = d.stores[side].Spend(id, nil, *records.Spend)
		}
		return errors.Join(err, frames(side, records))
	}
	var late [2][]batch.Records
	flush = func(side int) {
		for _, records := range late[side] {
			must(s.t, write(side, records))
		}
		late[side] = nil
	}
	p.persist = func(side int, records batch.Records) error {
		if s.late == nil || !s.late(side, records) {
			return write(side, records)
		}
		late[side] = append(late[side], records)
		return nil
	}
	for side, store := range d.stores {
		p.configs[side].MarkKey = store.MarkKey()
	}
	return flush
}

func settleAndFetch(d *disks, id string) (fetched [2]chaos.Result, err error) {
	var stored [2]*state.Batch
	for side, store := range d.stores {
		if stored[side], err = store.Batch(id); err != nil {
			return fetched, err
		}
	}
	err = errors.Join(stored[driver.Alice].Finish(nil), stored[driver.Alice].Results(stored[driver.Bob].Settle), stored[driver.Bob].Finish(nil))
	for side := range stored {
		fetched[side].Err = stored[side].Frames(func(frame *pb.Frame) error {
			fetched[side].Frames = append(fetched[side].Frames, frame)
			return nil
		})
	}
	return fetched, err
}

func TestSimulatedKillsLoseNoKeyAndRotateNothingTwice(t *testing.T) {
	shared := newSimulation(t)
	var begun, cutShort atomic.Uint64
	t.Cleanup(func() { // which follows the parallel tests
		if t.Logf("%d of %d rounds were cut short and left a key", cutShort.Load(), *rounds); cutShort.Load() < *rounds/10 {
			t.Fail()
		}
	})
	for core := range runtime.GOMAXPROCS(0) {
		t.Run(fmt.Sprint("core ", core), func(t *testing.T) {
			t.Parallel()
			s, dir := &simulation{t: t, tasks: shared.tasks}, chaos.TempDir(t)+"/round"
			var seed uint64
			defer func() {
				if cutShort.Add(s.cutShort); t.Failed() {
					t.Logf("replay it with -seed %d -rounds 1", seed)
					begun.Store(*rounds)
				}
			}()
			for n := begun.Add(1); n <= *rounds; n = begun.Add(1) {
				seed = *firstSeed + n - 1
				must(t, s.round(t.Context(), dir, seed))
			}
		})
	}
}

func TestTheSimulationCatchesARecordThatFollowsItsMessage(t *testing.T) {
	s, dir := newSimulation(t), chaos.TempDir(t)+"/round"
	for name, c := range map[string]struct {
		late func(side int, records batch.Records) bool
		want error
	}{
		// His results go with them, since a store takes no key after its frame's result.
		"Bob's keys":      {func(side int, r batch.Records) bool { return side == driver.Bob && (r.Hold != nil || r.Result != nil) }, errKeyLost},
		"Alice's results": {func(side int, r batch.Records) bool { return side == driver.Alice && r.Result != nil }, errKeyLost},
		"spent samples":   {func(_ int, r batch.Records) bool { return r.Spend != nil }, errRotatedTwice},
	} {
		const mostRounds = 500
		var err error
		seed := uint64(0)
		for s.late = c.late; err == nil && seed < mostRounds; seed++ {
			err = s.round(t.Context(), dir, seed)
		}
		if t.Logf("%s: round %d: %v", name, seed, err); !errors.Is(err, c.want) {
			t.Errorf("%s: the checker missed it", name)
		}
	}
}
