package reconcile_test

import (
	"bytes"
	"math"
	"math/bits"
	"math/rand/v2"
	"testing"

	"github.com/crossrot/crossrot/pkg/ldpc"
	"github.com/crossrot/crossrot/pkg/reconcile"
	"github.com/crossrot/crossrot/pkg/rotation"
)

const (
	testLift = ldpc.MinLift
	// At this SNR the family decodes with about 135 extension rows.
	testSNR   = 0.32
	firstRows = 125
)

// parties is one frame at both sides, with a channel between them.
type parties struct {
	t      testing.TB
	code   *ldpc.Code
	alice  *reconcile.Alice
	bob    *reconcile.Bob
	random *rand.Rand

	snr, gain float64
	// spoil may change samples before they are rotated.
	spoil func(x, y []float32)
	x, y  []float32 // all so far
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newParties(t testing.TB, config rotation.Config, options reconcile.DecoderOptions, seed uint64) *parties {
	code, r := must(ldpc.Family().Lift(testLift)), must(rotation.New(config))
	stream := func(purpose byte) *rotation.Random {
		return rotation.NewSeededRandom([32]byte{purpose, byte(seed), byte(seed >> 8)})
	}
	return &parties{
		t: t, code: code, snr: testSNR, gain: 1, random: rand.New(rand.NewPCG(seed, 0)),
		alice: must(reconcile.NewAlice(code, r, options)),
		bob:   must(reconcile.NewBobFrom(code, r, stream(1), stream(2))),
	}
}

func defaultParties(t testing.TB, seed uint64) *parties {
	return newParties(t, rotation.Config{}, reconcile.DecoderOptions{}, seed)
}

func (p *parties) check(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

// turn is what Bob sends in one step, with Alice's samples.
type turn struct {
	run  reconcile.Run
	x    []float32
	step reconcile.Step
}

// bobsTurn adds rows, and the core too in the first step.
func (p *parties) bobsTurn(rows, disclose int, last bool) turn {
	p.t.Helper()
	samples := rows * testLift
	if len(p.x) == 0 {
		samples += p.code.CoreSamples()
	}
	x, y := make([]float32, samples), make([]float32, samples)
	for i := range x {
		signal := p.random.NormFloat64()
		x[i], y[i] = float32(signal), float32(p.gain*(math.Sqrt(p.snr)*signal+p.random.NormFloat64()))
	}
	if p.spoil != nil {
		p.spoil(x, y)
	}
	p.x, p.y = append(p.x, x...), append(p.y, y...)
	sent := turn{x: x}
	p.check(p.bob.Rotate(&sent.run, y))
	p.check(p.bob.Disclose(disclose))
	var err error
	sent.step, err = p.bob.Step(math.Copysign(math.Sqrt(p.snr/(1+p.snr)), p.gain), last)
	p.check(err)
	return sent
}

func (p *parties) alicesTurn(sent turn) (reconcile.Reply, error) {
	if err := p.alice.Rotate(sent.run, sent.x); err != nil {
		return reconcile.Reply{}, err
	}
	return p.alice.Decode(sent.step)
}

func (p *parties) step(rows, disclose int, last bool) reconcile.Outcome {
	p.t.Helper()
	reply, err := p.alicesTurn(p.bobsTurn(rows, disclose, last))
	p.check(err)
	p.check(p.bob.Receive(reply))
	return reply.Outcome
}

// failingCoreChecks counts those of Alice's latest word.
func (p *parties) failingCoreChecks() (count int) {
	p.t.Helper()
	hers, his := make([]byte, p.code.CoreChecks()/8), make([]byte, p.code.CoreChecks()/8)
	p.check(p.code.CoreSyndrome(hers, p.alice.Word()))
	p.check(p.code.CoreSyndrome(his, p.bob.Word()))
	for i := range hers {
		count += bits.OnesCount8(hers[i] ^ his[i])
	}
	return count
}

// grow runs the frame to its end.
func (p *parties) grow() reconcile.Result {
	p.t.Helper()
	const mostSteps = 40
	outcome := p.step(firstRows, 0, false)
	for steps := 1; outcome == reconcile.Stalled; steps++ {
		outcome = p.step(3, 0, steps == mostSteps)
	}
	return p.result()
}

// result checks that both sides have the same.
func (p *parties) result() reconcile.Result {
	p.t.Helper()
	p.alice.Release()
	a, aliceDone := p.alice.Result()
	b, bobDone := p.bob.Result()
	if !aliceDone || !bobDone {
		p.t.Fatal("the frame is not finished")
	}
	if a.Verified != b.Verified || !bytes.Equal(a.Key, b.Key) || a.DisclosedBits != b.DisclosedBits ||
		a.Samples != b.Samples || a.Steps != b.Steps || a.SNRdB != b.SNRdB || a.KeyBits != b.KeyBits {
		p.t.Fatalf("the results differ:\nAlice %+v\nBob   %+v", a, b)
	}
	return a
}
