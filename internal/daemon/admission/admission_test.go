package admission

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"testing/synctest"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/plan"
)

func TestTurnsComeInOrderAndFit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := NewQueue(2, 100)
		var turns [6]*Turn
		var leave [6]context.CancelFunc
		for i, bytes := range []int64{60, 50, 10, 500, 10, 10} {
			var ctx context.Context
			ctx, leave[i] = context.WithCancel(t.Context())
			go func() { turns[i], _ = q.Await(ctx, bytes) }()
			synctest.Wait()
		}
		want := func(why string, running ...int) {
			t.Helper()
			synctest.Wait()
			for i, turn := range turns {
				if (turn != nil) != slices.Contains(running, i) || q.Running() != len(running) {
					t.Fatalf("%s: the turns are %v", why, turns)
				}
			}
		}
		end := func(i int) {
			turn := turns[i]
			turns[i] = nil
			turn.End()
		}
		want("a small batch must not overtake", 0)
		leave[1]()
		want("one that leaves holds nobody up", 0, 2)
		end(0)
		want("one that may take everything waits", 2)
		end(2)
		want("and runs alone", 3)
		end(3)
		want("the rest fit", 4, 5)
	})
}

func TestANeedIsMetOrRefusedAndRemembered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := NewQueue(8, 100)
		a, _ := q.Await(t.Context(), 30)
		b, _ := q.Await(t.Context(), 30)
		if err := a.Need(101, 0); !errors.Is(err, fault.Exhausted) {
			t.Errorf("more than there is: %v", err)
		}
		if err := a.Need(70, 0); err != nil {
			t.Error(err)
		}
		if err := b.Need(70, 0); !errors.Is(err, fault.Exhausted) {
			t.Errorf("more than is free: %v", err)
		}
		must(t, b.Need(10, 0)) // a small batch does not make the queue forget
		b.End()
		go func() { _, _ = q.Await(t.Context(), 30) }()
		if synctest.Wait(); q.Running() != 1 {
			t.Error("the next batch did not wait for as much")
		}
		a.End()
		if reserved, _ := q.Memory(); reserved != 70 {
			t.Errorf("%d bytes are reserved", reserved)
		}
	})
}

func TestASurplusIsGivenBackAndASurpriseForgotten(t *testing.T) {
	q := NewQueue(8, 100)
	turn := func(ask, need, keep int64) (before, after int64) {
		given, err := q.Await(t.Context(), ask)
		must(t, err)
		defer given.End()
		before, _ = q.Memory()
		must(t, given.Need(need, keep))
		after, _ = q.Memory()
		return before, after
	}
	if before, after := turn(90, 20, 30); before != 90 || after != 30 {
		t.Errorf("%d bytes were reserved, and then %d", before, after)
	}
	turn(30, 80, 30)
	for i := range waryTurns + 1 {
		if before, after := turn(30, 20, 30); (before == 80) != (i < waryTurns) || after != 30 {
			t.Errorf("turn %d after a surprise reserved %d bytes, and then %d", i, before, after)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// What a release started with still starts, if its need depends on the SNR.
func wantWarned(t *testing.T, setup *params.Setup, mib int64, decoders int) {
	b, err := NewBudget(setup, mib<<20/100*SoftPercent, 64, decoders)
	if b.Shortfall == nil || err != nil && setup.Grows && decoders > 0 || b.Waiting < fewestWaiting {
		t.Errorf("%s in %d MiB: %d may wait, with the warning %v and the error %v", setup.Preset, mib, b.Waiting, b.Shortfall, err)
	}
}

func TestABudgetThatIsGrantedCoversEveryUsualBatch(t *testing.T) {
	block := &pb.Header{Samples: new(int64(3e7)), KeyBlock: &pb.KeyBlock{}}
	for _, p := range []params.Parameters{{}, {Preset: "fast"}, {Preset: "efficient"}, {Dim: 128}, {Lift: 128}, {Rate: 0.02}} {
		setup, err := params.New(p)
		must(t, err)
		for _, decoders := range []int{0, 1, 16} {
			_, err := NewBudget(setup, 100<<20, 64, decoders)
			var least int64
			_, advice, _ := strings.Cut(fmt.Sprint(err), "--max-memory")
			_, err = fmt.Sscanf(advice, "%dMiB", &least)
			must(t, err)
			wantWarned(t, setup, least-2, decoders)
			for _, mib := range []int64{least, least * 5 / 4, 2 * least, 8 * least} {
				limit := mib << 20 / 100 * SoftPercent
				b, err := NewBudget(setup, limit, 1000, decoders)
				must(t, err)
				if b.Shortfall != nil || b.Waiting < fewestWaiting || processBytes+int64(b.Waiting)*waitingBytes+b.shared+b.Room > limit {
					t.Fatalf("%+v: %d MiB are divided as %+v", p, mib, b)
				}
				plain, secret := min(b.Room, b.Batch(nil)), b.Batch(block)
				for dB := plan.LowestSNRdB; dB < highestSNRdB; dB += 0.07 + (dB-plan.LowestSNRdB)/20 {
					for _, doubt := range []float64{0, 0.3} {
						e := plan.Estimate{SNR: awgn.FromDB(dB), Error: doubt}
						planned := &pb.Plan{SnrDb: dB, Repeats: int32(plan.Repeats(setup, e)), Dim: int32(plan.Dim(setup, e.SNR))}
						if b.Planned(nil, planned) > plain || b.Planned(block, planned) > secret {
							t.Fatalf("%+v, %d decoders, %d MiB: %v takes more than was reserved", p, decoders, mib, planned)
						}
					}
				}
			}
		}
	}
}

func TestABudgetThatIsGrantedFitsSomeBatch(t *testing.T) {
	for _, p := range []params.Parameters{{}, {Preset: "efficient"}, {Rate: 0.02}} {
		setup, err := params.New(p)
		must(t, err)
		for limit := int64(100 << 20); limit < 400<<20; limit += 40 << 20 {
			b, err := NewBudget(setup, limit, 64, 2)
			if err == nil && b.Planned(&pb.Header{Samples: new(int64(1000))}, &pb.Plan{SnrDb: highestSNRdB}) > b.Room {
				t.Errorf("%+v starts with %d MiB, in which no batch fits", p, limit>>20)
			}
		}
	}
}

func TestBudgets(t *testing.T) {
	for _, preset := range []string{"fast", "balanced", "efficient"} {
		setup, err := params.New(params.Parameters{Preset: preset})
		if err != nil {
			t.Fatal(err)
		}
		budget := func(limit int64) Budget {
			b, err := NewBudget(setup, limit, 64, 16)
			must(t, err)
			return b
		}
		if b := budget(0); b.Decoders != 16 || !b.CoversDelay || b.Room != math.MaxInt64 {
			t.Errorf("%s without a limit: %+v", preset, b)
		}
		if b := budget(64 << 30); b.Decoders != 16 || !b.CoversDelay || b.Room < 8*b.Batch(nil) {
			t.Errorf("%s in 64 GiB: %+v", preset, b)
		}
		b := budget(870 << 20)
		if b.Decoders < 1 || b.Decoders > 8 || b.CoversDelay || b.Room >= 8*b.Batch(nil) {
			t.Errorf("%s in a container of 1 GiB: %+v", preset, b)
		}
		usual := b.Planned(nil, &pb.Plan{SnrDb: -15.4})
		repeated := b.Planned(nil, &pb.Plan{SnrDb: -27, Repeats: 9})
		block := b.Planned(&pb.Header{Samples: new(int64(1e10)), KeyBlock: &pb.KeyBlock{}}, &pb.Plan{SnrDb: 0})
		if usual > min(b.Room, b.Batch(nil)) || repeated <= b.Batch(nil) || block < 1e10/2/8 {
			t.Errorf("%s: batches need %d, %d and %d of %d bytes", preset, usual, repeated, block, b.Room)
		}
	}
}

func TestSystemLimit(t *testing.T) {
	const machine = "MemTotal:       4194304 kB\nMemFree: 1 kB\n"
	for name, c := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"no Linux":   {nil, 0},
		"no limit":   {map[string]string{"proc/meminfo": machine, "proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, 4 << 30},
		"version 2":  {map[string]string{"proc/meminfo": machine, "proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "1000\n"}, 1000},
		"a parent's": {map[string]string{"proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/b/memory.max": "900\n", "sys/fs/cgroup/a/memory.max": "800\n"}, 800},
		"version 1":  {map[string]string{"proc/self/cgroup": "5:cpu:/x\n4:memory:/docker/x\n", "sys/fs/cgroup/memory/memory.limit_in_bytes": "700\n"}, 700},
		"version 1 without a limit": {map[string]string{
			"proc/self/cgroup": "4:memory:/\n", "sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n",
		}, 0},
	} {
		root := fstest.MapFS{}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := SystemLimit(root); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

func FuzzSystemLimit(f *testing.F) {
	f.Add("MemTotal: 12 kB", "4:memory:/a/../b\n0::/", "17")
	f.Fuzz(func(t *testing.T, machine, groups, limit string) {
		root := fstest.MapFS{"proc/meminfo": {Data: []byte(machine)}, "proc/self/cgroup": {Data: []byte(groups)}, "sys/fs/cgroup/memory.max": {Data: []byte(limit)}}
		if got := SystemLimit(root); got < 0 {
			t.Errorf("a limit of %d", got)
		}
	})
}
