package reconcile_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/crossrot/crossrot/pkg/reconcile"
	"github.com/crossrot/crossrot/pkg/rotation"
)

// The family has 37 core columns and 5 core rows. A tag has 64 bits, and the replies 24.
const (
	keyBits       = 37 * testLift
	disclosedBits = 5*testLift + 64 + 24
)

func TestFrameGrowsUntilItDecodes(t *testing.T) {
	p := defaultParties(t, 1)
	if got := p.step(100, 0, false); got != reconcile.Stalled {
		t.Fatalf("above capacity the outcome is %v", got)
	}
	if _, finished := p.bob.Result(); finished {
		t.Fatal("a stalled frame has a result")
	}
	if got := p.step(70, 0, false); got != reconcile.Verified {
		t.Fatalf("well below capacity the outcome is %v", got)
	}
	r := p.result()
	if r.KeyBits != keyBits || r.DisclosedBits != disclosedBits || r.Samples != len(p.x) || r.Steps != 2 {
		t.Errorf("result has %d key bits, %d disclosed, %d samples, %d steps", r.KeyBits, r.DisclosedBits, r.Samples, r.Steps)
	}
}

func TestDisclosedBitsStandInForGrowth(t *testing.T) {
	p := defaultParties(t, 2)
	p.check(p.bob.Charge(7))
	outcome, disclosed := p.step(115, 0, false), 0
	for ; outcome == reconcile.Stalled; disclosed += 100 {
		outcome = p.step(0, 100, false)
	}
	r := p.result()
	if !r.Verified || disclosed == 0 || r.DisclosedBits != disclosedBits+disclosed+7 {
		t.Errorf("verified %v with %d bits given away, of which %d are counted", r.Verified, disclosed, r.DisclosedBits-disclosedBits-7)
	}
	if net, capacity := float64(r.KeyBits-r.DisclosedBits), float64(r.Samples)*math.Log2(1+testSNR)/2; net > capacity || net < 0.8*capacity {
		t.Errorf("%v net bits from a capacity of %v", net, capacity)
	}
}

func TestEverySchemeReconciles(t *testing.T) {
	for _, config := range []rotation.Config{
		{Scheme: rotation.Sealed, Dim: 24}, {Scheme: rotation.Classic, Dim: 1}, {Scheme: rotation.Classic},
		{Scheme: rotation.Householder, Dim: 10}, {Scheme: rotation.Cross}, {Scheme: rotation.Cross, Dim: 1024, RowsFirst: true},
	} {
		r := newParties(t, config, reconcile.DecoderOptions{}, 3).grow()
		want := disclosedBits
		if config.Scheme == rotation.Cross {
			want = keyBits
		}
		if !r.Verified || r.DisclosedBits != want {
			t.Errorf("%+v: verified %v, %d bits disclosed, want %d", config, r.Verified, r.DisclosedBits, want)
		}
	}
}

func TestMeasuredSNRIsThatOfTheSamplesAtAnyGain(t *testing.T) {
	for _, gain := range []float64{1, -1, 1e-6, 1e6} {
		p := defaultParties(t, 4)
		p.gain = gain
		r := p.grow()
		var xx, xy, yy float64
		for i := range p.x {
			x, y := float64(p.x[i]), float64(p.y[i])
			xx, xy, yy = xx+x*x, xy+x*y, yy+y*y
		}
		want := 10 * math.Log10(xy*xy/(xx*yy-xy*xy))
		if !r.Verified || math.Abs(r.SNRdB-want) > 0.02 {
			t.Errorf("gain %v: verified %v at %.3f dB; the samples have %.3f dB", gain, r.Verified, r.SNRdB, want)
		}
	}
}

// At this size the core checks now and then hold for a wrong word.
func TestNoFrameFailsAtTheSmallestLifting(t *testing.T) {
	frames := uint64(2000)
	if testing.Short() {
		frames = 40
	}
	for seed := range frames {
		if !defaultParties(t, seed).grow().Verified {
			t.Fatalf("frame %d failed", seed)
		}
	}
}

// With these seeds the decoder settles on a word that is wrong in a few bits, and fails no core check or
// just one or two. Left there, it would need 30 to 50 steps.
func TestATrappedDecoderStartsOver(t *testing.T) {
	const mostSteps = 15
	for seed, meetsCore := range map[uint64]bool{14029: true, 23971: true, 29113: true, 2840: false, 29624: false} {
		p := defaultParties(t, seed)
		fewestFailing := math.MaxInt
		for outcome := p.step(firstRows, 0, false); outcome == reconcile.Stalled; outcome = p.step(3, 0, false) {
			fewestFailing = min(fewestFailing, p.failingCoreChecks())
		}
		if fewestFailing > 2 || (fewestFailing == 0) != meetsCore {
			t.Errorf("seed %d: the nearest wrong word failed %d core checks, so this is not the trap", seed, fewestFailing)
		}
		if r := p.result(); !r.Verified || r.Steps > mostSteps {
			t.Errorf("seed %d: verified %v after %d steps", seed, r.Verified, r.Steps)
		}
	}
}

func TestUnrelatedSamplesFail(t *testing.T) {
	p := defaultParties(t, 5)
	p.spoil = func(x, _ []float32) { p.random.Shuffle(len(x), func(i, j int) { x[i], x[j] = x[j], x[i] }) }
	if r := p.grow(); r.Verified || r.Key != nil || r.KeyBits != 0 {
		t.Errorf("result is %+v", r)
	}
}

func TestWrongTagFails(t *testing.T) {
	p := defaultParties(t, 6)
	sent := p.bobsTurn(200, 0, true)
	if !sent.step.Verifies(p.bob.Word()) {
		t.Fatal("the tag does not verify Bob's word")
	}
	sent.step.Tag ^= 1 << 40
	reply, err := p.alicesTurn(sent)
	p.check(err)
	if err := p.bob.Receive(reply); !errors.Is(err, reconcile.ErrProtocol) {
		t.Errorf("Bob took a failure that has another tag: %v", err)
	}
	reply.Tag = 0 // as the first release sends it
	p.check(p.bob.Receive(reply))
	if p.result().Verified {
		t.Error("a wrong tag was verified")
	}
}

func TestHopelessFrameIsGivenUpUnlessALimitIsSet(t *testing.T) {
	iterations := func(limit int) int {
		p := newParties(t, rotation.Config{}, reconcile.DecoderOptions{MaxIterations: limit}, 7)
		p.step(100, 0, true)
		return p.result().Iterations
	}
	if got := iterations(0); got > 100 {
		t.Errorf("gave up after %d iterations", got)
	}
	if got := iterations(150); got != 150 {
		t.Errorf("ran %d of 150 iterations", got)
	}
}

func TestZeroBlocksCostOnlyTheirSamples(t *testing.T) {
	for side := range 2 {
		p := defaultParties(t, 8)
		p.spoil = func(x, y []float32) { clear([][]float32{x, y}[side][64:128]) }
		if !p.grow().Verified {
			t.Errorf("zeros on side %d failed the frame", side)
		}
	}
}

func TestSamplesThatAreNotFiniteAreNamed(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		p := defaultParties(t, 9)
		bobErr := p.bob.Rotate(&reconcile.Run{}, []float32{1, float32(bad)})
		sent := p.bobsTurn(firstRows, 0, false)
		sent.x[100] = float32(bad)
		_, aliceErr := p.alicesTurn(sent)
		for _, err := range []error{bobErr, aliceErr} {
			if err == nil || !strings.Contains(err.Error(), "NaN or infinite") {
				t.Errorf("%v gives %v", bad, err)
			}
		}
	}
}

func TestSkipRebuildsAFrameElsewhere(t *testing.T) {
	p := defaultParties(t, 10)
	first := p.bobsTurn(100, 50, false)
	p.check(p.bob.Receive(must(p.alicesTurn(first))))

	p.alice = defaultParties(t, 10).alice
	p.check(p.alice.Rotate(first.run, first.x))
	p.check(p.alice.Skip(first.step))
	p.step(70, 0, false)
	if r := p.result(); !r.Verified || r.DisclosedBits != disclosedBits+50 {
		t.Errorf("verified %v with %d bits disclosed", r.Verified, r.DisclosedBits)
	}
}

func TestTurnsAreKept(t *testing.T) {
	p := defaultParties(t, 11)
	if err := p.bob.Receive(reconcile.Reply{Step: -1, Outcome: reconcile.Stalled}); !errors.Is(err, reconcile.ErrProtocol) {
		t.Errorf("a reply before any step: %v", err)
	}
	sent := p.bobsTurn(100, 0, false)
	if p.bob.Rotate(&reconcile.Run{}, make([]float32, testLift)) == nil {
		t.Error("Bob rotated while a step was out")
	}
	must(p.alicesTurn(sent))
	if _, err := p.alice.Decode(sent.step); !errors.Is(err, reconcile.ErrProtocol) {
		t.Errorf("a repeated step: %v", err)
	}
}

func TestKeysAreFreshAndBalanced(t *testing.T) {
	p := defaultParties(t, 0)
	r := must(rotation.New(rotation.Config{}))
	a, b := must(reconcile.NewBob(p.code, r)).Word(), must(reconcile.NewBob(p.code, r)).Word()
	differing := 0
	for i := range keyBits {
		differing += int((a[i/8] ^ b[i/8]) >> (i % 8) & 1)
	}
	if deviations := math.Abs(float64(2*differing-keyBits)) / math.Sqrt(keyBits); deviations > 6 {
		t.Errorf("two keys differ in %d of %d bits", differing, keyBits)
	}
}
