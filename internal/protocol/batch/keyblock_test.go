package batch_test

import (
	"bytes"
	"cmp"
	"errors"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/lab/source"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/condition"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/secret"
	"github.com/crossrot/crossrot/internal/protocol/tag"
	"github.com/crossrot/crossrot/pkg/keyrate"
)

// newKeyBlock is a seeded key block on a fibre, with exact recordings.
func newKeyBlock(fibre source.Fibre, samples int, epsilon float64, seed uint64) *pair {
	p := newPair(0, 0, seed)
	p.parameters.Lift = 512
	x, y := fibre.Sources(int64(samples), seed)
	c, detector := fibre.Calibration(), "homodyne"
	if c.Heterodyne {
		detector = "heterodyne"
	}
	terms := [2]*pb.KeyBlock{driver.Alice: {Va: c.ModulationVariance, Epsilon: epsilon}, driver.Bob: {
		Detector: detector, Eta: c.Efficiency,
		Vacuum: &pb.Recording{Variance: c.Vacuum.Variance, Exact: true}, Dark: &pb.Recording{Variance: c.Dark.Variance, Exact: true},
	}}
	for side, from := range [2]*source.Source{driver.Alice: x, driver.Bob: y} {
		values := make([]float64, samples)
		_, _ = from.Read(values) // fills it
		for _, v := range values {
			p.clients[side].rest = append(p.clients[side].rest, float32(v))
		}
		p.configs[side].Header = &pb.Header{Batch: "b", Samples: new(int64(samples)), KeyBlock: terms[side]}
	}
	return p
}

// shortLink has a perfect homodyne detector, on which shortBlock samples give key.
func shortLink() source.Fibre {
	f := source.DefaultFibre(0.5)
	f.ModulationVariance = 1.2
	f.Detector = keyrate.Detector{Detection: keyrate.Homodyne, Efficiency: 1, ElectronicNoise: 0.01}
	return f
}

const shortBlock = 60_001

func newShortKeyBlock(seed uint64) *pair {
	p := newKeyBlock(shortLink(), shortBlock, 0.05, seed)
	p.parameters.Lift = 256
	return p
}

// layeredLink has an SNR of +10 dB.
func layeredLink() source.Fibre {
	f := source.DefaultFibre(1)
	f.ModulationVariance = 34.6
	return f
}

func (p *pair) terms(side int) *pb.KeyBlock { return p.configs[side].Header.GetKeyBlock() }

// turn rotates Bob's symbols.
func (p *pair) turn(radians float64) {
	y := p.clients[driver.Bob].rest
	for i := 1; i < len(y); i += 2 {
		z := complex(float64(y[i-1]), float64(y[i])) * cmplx.Rect(1, radians)
		y[i-1], y[i] = float32(real(z)), float32(imag(z))
	}
}

// change applies a function to each of a side's samples.
func (p *pair) change(side int, to func(i int, v float32) float32) {
	for i, v := range p.clients[side].rest {
		p.clients[side].rest[i] = to(i, v)
	}
}

// onSend shows each message before it leaves. It may be changed.
func (p *pair) onSend(see func(side int, message proto.Message)) {
	p.lockstep.Around = func(side int, task batch.Task, do func() error) error {
		if commit, is := task.(*batch.Commit); is && commit.Send != nil {
			commit.Send = proto.Clone(commit.Send)
			see(side, commit.Send)
		}
		return do()
	}
}

// secretKey runs a key block, and checks that both clients got the same key, of the summary's length.
func (p *pair) secretKey(t testing.TB) (key []byte, summary *pb.Summary) {
	t.Helper()
	if err := p.run(t.Context()); err != nil {
		t.Fatal(err)
	}
	summary = p.machines[driver.Bob].Summary()
	var keys [2][]byte
	for side, c := range p.clients {
		var bits int64
		for i, piece := range c.frames {
			if !piece.GetSecret() || piece.GetIndex() != int64(i) {
				t.Fatalf("%s's client got a frame that is not piece %d of the secret key", sideNames[side], i)
			}
			keys[side], bits = append(keys[side], piece.GetKey()...), bits+piece.GetKeyBits()
		}
		if own := p.machines[side].Summary().GetSecret(); bits != own.GetSecretBits() || !proto.Equal(own, summary.GetSecret()) {
			t.Fatalf("%s's client got %d bits, and the summaries are %v and %v", sideNames[side], bits, own, summary.GetSecret())
		}
	}
	if !bytes.Equal(keys[driver.Alice], keys[driver.Bob]) {
		t.Fatal("the secret keys differ")
	}
	return keys[driver.Bob], summary
}

func TestAKeyBlockGivesOneSecretKeyAndStoresNothingElse(t *testing.T) {
	for seed, c := range []struct {
		km, va float64
		layers int32
	}{{5, 1.5, 1}, {0, 12, 2}} {
		fibre := source.DefaultFibre(c.km)
		fibre.ModulationVariance = c.va
		p := newKeyBlock(fibre, 400_001, 0.01, uint64(seed))
		p.shuffle(uint64(seed))
		var stored [2]int64
		p.persist = func(side int, records batch.Records) error {
			if frame := cmp.Or(records.Result, records.Hold); frame != nil && frame.GetSecret() == records.Transient {
				return errors.New("reconciled bits are stored, or secret ones are not")
			}
			if !records.Transient {
				stored[side] += records.Result.GetKeyBits()
			}
			return nil
		}
		if err := p.run(t.Context()); err != nil {
			t.Fatal(err)
		}
		s, keys := p.machines[driver.Bob].Summary(), p.clients[driver.Bob].frames
		got, truth := s.GetSecret(), fibre.Link()
		if len(keys) != 1 || !proto.Equal(keys[0], p.clients[driver.Alice].frames[0]) || !proto.Equal(got, p.machines[driver.Alice].Summary().GetSecret()) ||
			keys[0].GetKeyBits() != got.GetSecretBits() || stored != [2]int64{got.GetSecretBits(), got.GetSecretBits()} {
			t.Fatalf("%+v: %d pieces, %v bits stored: %v", c, len(keys), stored, s)
		}
		if left := s.GetSamples() - s.GetPilotSamples() - got.GetInputs().GetSamples(); left < 400 || left >= 512+128 || min(s.GetLayers(), 2) != c.layers ||
			got.GetHolevoPerSample() < truth.Holevo() || math.Abs(got.GetTransmittance()/truth.Transmittance-1) > 0.03 || math.Abs(got.GetXi()-0.01) > 0.04 {
			t.Errorf("%+v: the true χ is %.4f: %v", c, truth.Holevo(), s)
		}
	}
}

func bitOf(packed []byte, i int64) byte { return packed[i/8] >> (i % 8) & 1 }

// The hash is taken here by its definition, from the frames that Bob finished and the seed on the link.
func TestTheSecretKeyIsOneHashOfAllReconciledBits(t *testing.T) {
	batch.SetPieceBytes(t, 200)
	p := newShortKeyBlock(1)
	p.shuffle(1)
	frames := map[int64][]byte{}
	p.persist = func(side int, records batch.Records) error {
		if side == driver.Bob && records.Transient && records.Result != nil {
			frames[records.Result.GetIndex()] = slices.Clone(records.Result.GetKey())
		}
		return nil
	}
	var seed []byte
	var confirmation *pb.Confirmation
	p.onSend(func(_ int, message proto.Message) {
		switch m := content(failFrame(1, message)).(type) {
		case *pb.Seed:
			seed = append(seed, m.GetBits()...)
		case *pb.Confirmation:
			confirmation = m
		}
	})
	key, s := p.secretKey(t)
	var input []byte
	for index := range s.GetFrames() {
		input = append(input, frames[index]...)
	}
	n, secretBits := s.GetKeyBits(), s.GetSecret().GetSecretBits()
	m := secretBits + 64
	if len(key) <= 200 || s.GetFramesFailed() != 1 || int64(8*len(input)) != n || int64(len(seed)) != (n+m-1+7)/8 {
		t.Fatalf("%d bytes of key from %d of input and %d of seed: %v", len(key), len(input), len(seed), s)
	}
	seed = append(seed, 0)
	var mask uint64
	for i := range m {
		var sum byte
		for j, from := range input {
			at := m - 1 - i + 8*int64(j)
			sum ^= from & (seed[at/8]>>(at%8) | seed[at/8+1]<<(8-at%8))
		}
		if bit := byte(bits.OnesCount8(sum) % 2); i >= secretBits {
			mask |= uint64(bit) << (i - secretBits)
		} else if bit != bitOf(key, i) {
			t.Fatalf("bit %d of the key is not the Toeplitz matrix's", i)
		}
	}
	if confirmation.GetMaskedHash() != tag.Of(key, confirmation.GetSeed())^mask {
		t.Error("the confirmation is not masked by the hash's last bits")
	}
}

// failFrame has Alice fail a frame: its first step becomes its last, and turns her samples over.
func failFrame(index int64, message proto.Message) proto.Message {
	if step, is := content(message).(*pb.Step); is && step.GetFrame() == index {
		step.Correlation, step.Last = -step.GetCorrelation(), true
	}
	return message
}

func TestTheUnitsOfTheSamplesChangeNothing(t *testing.T) {
	for name, block := range map[string]func() *pair{
		"one layer": func() *pair { return newShortKeyBlock(2) },
		"layers":    func() *pair { return newKeyBlock(layeredLink(), 150_000, 0.05, 2) },
	} {
		key, summary := block().secretKey(t)
		want := summary.GetSecret()
		for side := range sideNames {
			for _, gain := range []float64{1e-3, 1e3} {
				p := block()
				p.clients[side].gain = gain
				if side == driver.Bob {
					p.terms(side).Vacuum.Variance *= gain * gain
					p.terms(side).Dark.Variance *= gain * gain
				}
				scaled, s := p.secretKey(t)
				if got := s.GetSecret(); len(key) == 0 || !bytes.Equal(scaled, key) ||
					math.Abs(got.GetTransmittance()-want.GetTransmittance()) > 1e-6 || math.Abs(got.GetXi()-want.GetXi()) > 1e-5 {
					t.Errorf("%s, %s's samples times %g: got %v, want %v", name, sideNames[side], gain, got, want)
				}
			}
		}
	}
}

func TestWhatAllowsNoKeyIsRefusedByName(t *testing.T) {
	const alice, bob = driver.Alice, driver.Bob
	unbalance := func(side int) func(*pair) {
		return func(p *pair) { p.change(side, func(i int, v float32) float32 { return v * (1 + 0.1*float32(i%2)) }) }
	}
	for _, c := range []struct {
		text  string
		is    error
		kind  fault.Kind
		spoil func(p *pair)
	}{
		{"swapped", secret.ErrSwappedRecordings, fault.Invalid, func(p *pair) { k := p.terms(bob); k.Vacuum, k.Dark = k.GetDark(), k.GetVacuum() }},
		{"the vacuum recording", secret.ErrMissingRecording, fault.Invalid, func(p *pair) { p.terms(bob).Vacuum = nil }},
		{"the dark recording", secret.ErrMissingRecording, fault.Invalid, func(p *pair) { p.terms(bob).Dark.Exact = false }},
		{"given twice", secret.ErrMissingRecording, fault.Invalid, func(p *pair) { p.terms(bob).Dark = p.terms(bob).GetVacuum() }},
		{"V_A", nil, fault.Invalid, func(p *pair) { p.terms(alice).Va = 0 }},
		{"η", nil, fault.Invalid, func(p *pair) { p.terms(bob).Eta, p.terms(bob).Untrusted = math.NaN(), true }},
		{"homodyne or heterodyne", nil, fault.Invalid, func(p *pair) { p.terms(bob).Detector = "" }},
		{"imbalance", nil, fault.Invalid, func(p *pair) { p.terms(bob).Vacuum.Imbalance = math.NaN() }},
		{"different values", nil, fault.Mismatch, func(p *pair) { p.terms(bob).Epsilon = 0.01 }},
		{"only one side", nil, fault.Mismatch, func(p *pair) { p.configs[alice].Header.KeyBlock = nil }},
		{"only one side", nil, fault.Mismatch, func(p *pair) { p.configs[bob].Header.KeyBlock = nil }},
		{"fixed beforehand", nil, fault.Invalid, func(p *pair) { p.configs[bob].Header.Samples = nil }},
		{"that its header names", nil, fault.Invalid, func(p *pair) {
			p.clients[alice].rest, p.clients[bob].rest = p.clients[alice].rest[:50_000], p.clients[bob].rest[:50_000]
		}},
		{"cross", nil, fault.KeyDisclosure, func(p *pair) { p.parameters.Scheme, p.allow = "cross", [2]bool{true, true} }},
		{"not fixed", nil, fault.Refused, func(p *pair) { p.parameters.Rate = 0.4 }},
		{"128 divides", nil, fault.Refused, func(p *pair) { p.parameters.Lift = 160 }},
		{"power of two", nil, fault.Refused, func(p *pair) { p.parameters.Dim = 24 }},
		{"repeats", nil, fault.KeyDisclosure, func(p *pair) { p.repeat(5000, 5000, 0) }},
		{"clip", condition.ErrNoSecretKey, fault.BadSamples, func(p *pair) {
			rail := float32(3 * math.Sqrt(1+shortLink().Link().SNR()))
			p.change(bob, func(_ int, v float32) float32 { return min(max(v, -rail), rail) })
		}},
		{"Bob's samples", condition.ErrNoSecretKey, fault.BadSamples, unbalance(bob)},
		{"balance the modulator", condition.ErrNoSecretKey, fault.BadSamples, unbalance(alice)},
		{"depend on one another", condition.ErrNoSecretKey, fault.BadSamples, func(p *pair) { p.echo(0.1) }},
		{"Bob's samples", condition.ErrNoSecretKey, fault.BadSamples, func(p *pair) {
			p.change(bob, func(i int, v float32) float32 { return v + 0.3*float32(math.Sin(float64(i))) })
		}},
	} {
		p := newShortKeyBlock(3)
		c.spoil(p)
		err := p.run(t.Context())
		if err == nil || !strings.Contains(err.Error(), c.text) || fault.KindOf(err) != c.kind || c.is != nil && !errors.Is(err, c.is) {
			t.Errorf("got %v (%s), want …%s… (%s)", err, fault.KindOf(err), c.text, c.kind)
		}
		if len(p.clients[alice].frames)+len(p.clients[bob].frames) > 0 {
			t.Errorf("%s: a client got bits", c.text)
		}
	}
}

func TestABlockWithoutKeyNamesItsCause(t *testing.T) {
	noisy := shortLink()
	noisy.Line.ExcessNoise = 0.5
	for _, c := range []struct {
		status secret.Status
		advice string
		fibre  source.Fibre
		spoil  func(p *pair)
	}{
		{secret.GainAboveOne, "V_A or η is understated", source.DefaultFibre(10), func(p *pair) { p.terms(driver.Alice).Va /= 2 }},
		{secret.NoiseBelowVacuum, "record the vacuum again", shortLink(), func(p *pair) { p.terms(driver.Bob).Vacuum.Variance *= 1.1 }},
		{secret.TooFewSamples, "recordings are too short", shortLink(), func(p *pair) { p.terms(driver.Bob).Vacuum = &pb.Recording{Variance: 1, Samples: 10} }},
		{secret.NoKey, "excess noise is about 0.5", noisy, func(*pair) {}},
		{secret.NoKey, "block is too short", source.DefaultFibre(10), func(*pair) {}},
		{secret.NoKey, "kept 0 bit", shortLink(), func(p *pair) {
			p.repeat(90_000, 90_000, 0) // too far for Bob, who would refuse it as an echo
			p.allow = [2]bool{true, true}
		}},
	} {
		p := newKeyBlock(c.fibre, 100_000, 0.01, 4)
		c.spoil(p)
		p.persist = func(_ int, records batch.Records) error {
			if cmp.Or(records.Result, records.Hold) != nil && !records.Transient {
				return errors.New("bits are stored")
			}
			return nil
		}
		if key, s := p.secretKey(t); key != nil || s.GetSecret().GetStatus() != string(c.status) || !strings.Contains(s.GetSecret().GetAdvice(), c.advice) {
			t.Errorf("got %d bytes and %s: %s; want %s: …%s…", len(key), s.GetSecret().GetStatus(), s.GetSecret().GetAdvice(), c.status, c.advice)
		}
	}
}

// An offset and a grid only cost key. A lag is corrected, but is outside the proof.
func TestWhatIsRepairedIsAmongTheAssumptions(t *testing.T) {
	_, clean := newShortKeyBlock(5).secretKey(t)
	for assumption, spoil := range map[string]func(p *pair){
		"removed offset": func(p *pair) { p.change(driver.Bob, func(_ int, v float32) float32 { return v + 0.2 }) },
		"dither": func(p *pair) {
			p.change(driver.Bob, func(_ int, v float32) float32 { return float32(math.Round(float64(v)*8) / 8) })
		},
		"outside the proof": func(p *pair) { p.delay(6, 0) },
	} {
		p := newShortKeyBlock(5)
		spoil(p)
		key, s := p.secretKey(t)
		names := func(s *pb.Summary) bool {
			return strings.Contains(strings.Join(s.GetSecret().GetAssumptions(), ";"), assumption)
		}
		if len(key) == 0 || !names(s) || names(clean) || s.GetSecret().GetHolevoPerSample() < shortLink().Link().Holevo() {
			t.Errorf("%s: %v", assumption, s)
		}
		// The confirmation's mask costs 64 bits, and so does announcing a dither.
		if extra := s.GetSecret().GetInputs().GetDisclosedBits() - s.GetDisclosedBits(); extra < 64 || (extra >= 128) != (assumption == "dither") {
			t.Errorf("%s: %d bits are disclosed beyond the summary's", assumption, extra)
		}
	}
}

func TestAGainStepTooSmallForANoteIsStillOutsideTheProof(t *testing.T) {
	for _, step := range []float32{0, 0.08} {
		p := newKeyBlock(source.DefaultFibre(5), 400_000, 0.01, 1)
		x := p.clients[driver.Alice].rest
		p.change(driver.Bob, func(i int, y float32) float32 { return y + step*x[i]*float32(i/200_000) })
		_, summary := p.secretKey(t)
		spans, notes := len(p.machines[driver.Alice].Summary().GetChannel()), summary.GetNotes()
		outside := strings.Contains(strings.Join(summary.GetSecret().GetAssumptions(), "\n"), "outside the proof")
		noted := slices.ContainsFunc(notes, func(n *pb.Note) bool { return n.GetKind() != "lost_capacity" })
		if noted || (spans > 1) != (step > 0) || outside != (step > 0) {
			t.Errorf("a step of %v gives %d spans and the notes %v; outside the proof: %v", step, spans, notes, outside)
		}
	}
}

// Alice forgets the start of such a block before she sees its end.
func TestALongKeyBlockIsOutsideTheProofOnlyIfItsChannelChanged(t *testing.T) {
	if testing.Short() {
		t.Skip("takes long blocks")
	}
	const samples = 8_000_000
	for name, c := range map[string]struct {
		radians func(place float64) float64
		outside bool
	}{
		"steady":          {func(float64) float64 { return 0 }, false},
		"a steady phase":  {func(float64) float64 { return 1 }, false},
		"a slow drift":    {func(place float64) float64 { return 0.06 * place / samples }, true},
		"an early change": {func(place float64) float64 { return 0.06 * min(math.Floor(place/1e6), 1) }, true},
	} {
		p := newKeyBlock(source.DefaultFibre(10), samples, 1e-10, 1)
		y := p.clients[driver.Bob].rest
		for i := 0; i < samples; i += 2 {
			z := complex(float64(y[i]), float64(y[i+1])) * cmplx.Rect(1, c.radians(float64(i)))
			y[i], y[i+1] = float32(real(z)), float32(imag(z))
		}
		must(t, p.run(t.Context()))
		for side, machine := range p.machines {
			if text := strings.Join(machine.Summary().GetSecret().GetAssumptions(), "\n"); text == "" || strings.Contains(text, "outside the proof") != c.outside {
				t.Errorf("%s: the last assumption at %s is %q", name, sideNames[side], text[strings.LastIndex(text, "\n")+1:])
			}
		}
		if spans := len(p.machines[driver.Alice].Summary().GetChannel()); spans < 2 {
			t.Errorf("%s: the block is too short to have a past", name)
		}
	}
}
