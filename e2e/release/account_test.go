//go:build release

package release

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/crossrot/crossrot/internal/cli/report"
	"github.com/crossrot/crossrot/internal/lab/source"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/intake"
)

func generateSpoilt(t *testing.T, count int, snrDB float64, spoil func(x, y []float32)) (files samples) {
	values := [2][]float32{make([]float32, count), make([]float32, count)}
	source.Draw(values[alice], values[bob], awgn.FromDB(snrDB), source.Stream(1, "samples", 0))
	spoil(values[alice], values[bob])
	for side, role := range roles {
		files[side] = filepath.Join(t.TempDir(), role+".txt")
		var data []byte
		for _, v := range values[side] {
			data = append(strconv.AppendFloat(data, float64(v), 'g', -1, 32), '\n')
		}
		must(t, os.WriteFile(files[side], data, 0o600))
	}
	return files
}

// echo makes Bob's neighbouring symbols correlate, which both builds charge.
func echo(_, y []float32) {
	for i := len(y) - 1; i >= 2; i-- {
		y[i] += 0.05 * y[i-2]
	}
}

// summary is a stored batch's, as today's client reads it.
func (s *site) summary(side int, id string) (r report.Report) {
	client := s.client
	defer func() { s.client = client }()
	s.client = today
	fetched := s.receive(side, id, "fetch", "--keep")
	must(s.t, fetched.err)
	must(s.t, json.Unmarshal(fetched.report, &r))
	return r
}

func (s *site) wantNote(side int, id, kind, action string) {
	s.t.Helper()
	var got string
	for _, note := range s.summary(side, id).Notes {
		if note.Kind == kind {
			got = note.Action
		}
	}
	if got != action {
		s.t.Errorf("at %s, the action on %s is %q, want %q", roles[side], kind, got, action)
	}
}

func wantCharges(s *site) {
	for side, b := range [2]build{s.mix.alice, s.mix.bob} {
		if r := s.summary(side, "mixed"); b == today && (r.ChargedBits == 0 || r.CodeEfficiency <= r.NetEfficiency) {
			s.t.Errorf("at %s: %+v", roles[side], r)
		}
	}
}

func refusePilot(s *site, files samples) {
	for _, r := range s.submit("refused", samples{files[alice], generate(s.t, 200_000, 0, 2)[bob]}) {
		mustRefuse(s.t, r.err, "no correlation")
	}
}

func wantEarlierPilot(s *site) {
	switch {
	case s.mix.alice == released:
		if got := s.summary(bob, "mixed").PilotSamples; got < 5000 {
			s.t.Errorf("the retry discarded only %d samples", got)
		}
	case s.mix.bob == released:
		s.wantNote(alice, "mixed", "earlier_pilot", "none")
	default:
		s.wantNote(alice, "mixed", "earlier_pilot", "charged")
		s.wantNote(bob, "mixed", "earlier_pilot", "charged")
	}
}

func TestARepeatedPatternInMixedBuilds(t *testing.T) {
	// Frames finish before the pattern shows, even where they are dealt.
	const period = intake.Reach + 3*intake.StretchSamples
	files := generateSpoilt(t, period+intake.StretchSamples, -6, func(x, y []float32) {
		source.Stream(2, "noise", 0).Normals(y)
		for i := range x {
			x[i] = x[i%period]
			y[i] += 0.5 * x[i]
		}
	})
	refusal := fmt.Sprintf("repeats every %d samples", period)
	for name, c := range map[string]struct {
		mix
		flags []string
	}{
		"today's daemons":               {mix: mix{alice: today, bob: today, client: today}},
		"a released Bob cannot consent": {mix{alice: today, bob: released, client: today}, []string{"--allow-key-disclosure"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, c.mix, setup{flags: append(c.flags, "--lift=256")})
			given, fetched := s.submit("a", files), s.fetch("a")
			mustRefuse(t, given[alice].err, refusal)
			mustRefuse(t, given[bob].err, refusal)
			mustRefuse(t, fetched[alice].err, refusal)
			mustRefuse(t, fetched[bob].err, refusal)
		})
	}
	t.Run("a released Alice does not test", func(t *testing.T) {
		t.Parallel()
		s := newSite(t, mix{alice: released, bob: today, client: today}, setup{})
		given := s.submit("a", generate(t, 200_000, 0, 1), "--keep")
		mustAgree(t, given[:]...)
		s.wantNote(bob, "a", "pattern_untested", "none")
	})
}
