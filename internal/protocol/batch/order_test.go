package batch_test

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/track"
	"github.com/crossrot/crossrot/internal/testutil/chaos"
)

// rules checks, from outside the machines, what must be durable before each message and result leaves.
type rules struct {
	recorded  [2]int // stretches
	held      map[int64]bool
	results   [2]map[int64]*pb.Frame
	rotated   int64
	pilot     int64
	disclosed int
	// opened counts the samples in Bob's openings.
	opened, failedKeys int64
}

func (r *rules) persist(side int, records batch.Records) {
	if records.Spend != nil {
		r.recorded[side]++
	}
	if records.Hold != nil {
		r.held[records.Hold.GetIndex()] = true
	}
	if records.Result != nil {
		r.results[side][records.Result.GetIndex()] = records.Result
	}
	r.pilot = max(r.pilot, int64(records.PilotSamples))
}

func (r *rules) watch(side int, task batch.Task, do func() error) error {
	var broken bool
	switch task := task.(type) {
	case *batch.Decode:
		broken = task.Run != nil && r.recorded[side] == 0
	case *batch.Deliver:
		broken = task.Response.GetFrame() != nil && r.results[side][task.Response.GetFrame().GetIndex()] == nil
	case *batch.Commit:
		r.persist(side, task.Persist)
		switch sent := content(task.Send).(type) {
		case *pb.Run:
			broken = !r.held[sent.GetFrame()] || r.recorded[side] == 0
			r.rotated += int64(sent.GetSamples())
		case *pb.Reply:
			broken = sent.GetOutcome() != pb.Outcome_OUTCOME_STALLED && r.results[side][sent.GetFrame()] == nil
		case *pb.Opening:
			broken = r.recorded[side] == 0
			r.opened += int64(len(sent.GetSamples()))
		case *pb.Sounding:
			broken = r.recorded[side] == 0
		case *pb.FailedKey:
			result := r.results[side][sent.GetFrame()]
			broken = result == nil || result.GetVerified()
			r.failedKeys++
		case *pb.PilotRequest:
			broken = task.Persist.Unspent == nil
		case *pb.PilotSamples:
			r.disclosed += len(sent.GetSamples())
			broken = task.Persist.Unspent == nil || task.Persist.Disclosed != r.disclosed
		}
	}
	if broken {
		return fmt.Errorf("%s does a %T before its record", sideNames[side], task)
	}
	return do()
}

func TestAnyOrderOfTasksGivesOneKeyAndPersistsFirst(t *testing.T) {
	for seed := range uint64(40) {
		p := newPair(30_000+1777*int(seed), 2, seed)
		if seed%2 == 1 {
			p.echo(0.06)
			p.earlier = map[string]int64{"other": int64(200 * seed)}
		}
		if seed%4 >= 2 {
			p.onAttach = untracked
		}
		if charged := p.runShuffled(t, seed).GetChargedBits(); (charged > 0) != (seed%2 == 1) {
			t.Errorf("seed %d: %d bits are charged", seed, charged)
		}
	}
}

func TestAnyOrderOfTasksFollowsTheChannel(t *testing.T) {
	const samples = 100_000
	has := func(kind track.Kind) func(*pb.Summary) bool {
		return func(s *pb.Summary) bool {
			return s.GetFramesFailed() == 0 && slices.ContainsFunc(s.GetNotes(), func(n *pb.Note) bool { return n.GetKind() == string(kind) })
		}
	}
	layered := func(s *pb.Summary) bool { return s.GetLayers() > 1 && s.GetKeyBits()-s.GetDisclosedBits() > samples }
	for name, c := range map[string]struct {
		snrDB  float64
		spoil  func(p *pair, seed int)
		showed func(*pb.Summary) bool
	}{
		"lag":    {2, func(p *pair, seed int) { p.delay(1+333*seed, 0) }, has(track.Lag)},
		"slip":   {2, func(p *pair, seed int) { p.delay(1+333*seed, samples/2) }, has(track.Slip)},
		"layers": {10, func(p *pair, _ int) { p.askForLayers() }, layered},
		"layers and lag": {10, func(p *pair, seed int) {
			p.askForLayers()
			p.delay(1+333*seed, 0)
		}, layered},
		// The rate lies at the code's threshold, so some frames fail and some do not.
		"failed frames": {-2.5, func(p *pair, _ int) { p.parameters.Rate, p.parameters.MaxIterations = 0.3, 40 },
			func(s *pb.Summary) bool { return s.GetFramesFailed() > 0 }},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range 4 {
				p := newPair(samples, c.snrDB, uint64(seed))
				c.spoil(p, seed)
				if summary := p.runShuffled(t, uint64(seed)); !c.showed(summary) {
					t.Errorf("seed %d: %v", seed, summary)
				}
			}
		})
	}
}

// runShuffled holds a batch to the rules, and returns Alice's summary.
func (p *pair) runShuffled(t *testing.T, seed uint64) *pb.Summary {
	t.Helper()
	p.configs[driver.Alice].Decoders = 1 + int(seed%5)
	p.shuffle(seed)
	r := &rules{held: map[int64]bool{}, results: [2]map[int64]*pb.Frame{{}, {}}}
	p.lockstep.Around = r.watch
	if err := p.run(t.Context()); err != nil {
		t.Fatalf("seed %d: %v", seed, err)
	}
	alices, bobs := p.clients[driver.Alice].frames, p.clients[driver.Bob].frames
	summary := p.machines[driver.Alice].Summary()
	if !chaos.SameFrames(alices, bobs) || !proto.Equal(chaos.Shared(summary), chaos.Shared(p.machines[driver.Bob].Summary())) {
		t.Errorf("seed %d: the sides differ:\n%v\n%v", seed, summary, p.machines[driver.Bob].Summary())
	}
	if summary.GetKeyBits() == 0 || summary.GetFrames() != int64(len(bobs)) || summary.GetSamplesUsed() != r.rotated/int64(summary.GetLayers())+r.pilot {
		t.Errorf("seed %d: %d frames on %d samples, but %v", seed, len(bobs), r.rotated, summary)
	}
	if r.opened > 0 && (r.opened != r.pilot || r.failedKeys != summary.GetFramesFailed()) {
		t.Errorf("seed %d: Bob opened %d samples and %d keys, but %v", seed, r.opened, r.failedKeys, summary)
	}
	return summary
}

// withoutTexts leaves out the sizes in the notes.
func withoutTexts(s *pb.Summary) *pb.Summary {
	s = proto.CloneOf(s)
	for _, note := range s.GetNotes() {
		note.Text = ""
	}
	return s
}

// Alice ends the link once she has the Close, and that fails whatever Bob has yet to do.
func TestBobsCloseIsHisLastTask(t *testing.T) {
	for name, newBatch := range map[string]func() *pair{
		"plain": func() *pair { return newPair(30_000, 2, 1) },
		"charged": func() *pair {
			p := newPair(30_000, 2, 1)
			p.echo(0.06)
			p.earlier = map[string]int64{"other": 200}
			return p
		},
		"key block": func() *pair { return newShortKeyBlock(1) },
	} {
		for late, held := 0, true; held; late++ {
			var err error
			if held, err = newBatch().runWithLateRecord(t.Context(), late); err != nil {
				t.Errorf("%s, with record %d late: %v", name, late, err)
			}
		}
	}
}

// runWithLateRecord holds one of Bob's commits without a message back, until nothing else goes on.
// It reports whether there were so many, and fails if a task of his follows his Close.
func (p *pair) runWithLateRecord(ctx context.Context, late int) (found bool, err error) {
	const patience = 100
	var held batch.Task
	records, waited, closed := 0, 0, false
	p.shuffle(1)
	p.lockstep.Around = func(side int, task batch.Task, do func() error) error {
		commit, isCommit := task.(*batch.Commit)
		if side == driver.Bob && isCommit && commit.Send == nil && held == nil {
			if records++; records > late {
				held = task
			}
		}
		switch {
		case side == driver.Bob && closed:
			return fmt.Errorf("a %T follows the Close", task)
		case task == held && waited < patience:
			waited++
			return nil
		case isCommit:
			_, closes := content(commit.Send).(*pb.Close)
			closed = closed || closes
		}
		waited = 0
		return do()
	}
	err = p.run(ctx)
	return held != nil, err
}
