// Package pilot measures the channel on a few samples that Alice discloses, before any is spent.
package pilot

import (
	"cmp"
	"maps"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/intake"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/internal/protocol/plan"
	"github.com/crossrot/crossrot/internal/protocol/track"
)

// NoteKind is the kind of the note on a misalignment.
const NoteKind = "misalignment"

const (
	firstRoundSamples = 512
	// namedLag is the furthest lag, in samples, that is looked for only to name it.
	namedLag = 32
	// A pilot grows until a correlation stands clear of noise by these many deviations: the one that
	// it measures, that of the lowest SNR while it sees none, or that of a misalignment to be named.
	estimateDeviations, searchDeviations, namingDeviations = 6, 9, 12
	// A phase is named from phaseDeviations on.
	phaseDeviations = 4
	// hopelessDeviations below the code's lowest SNR, a batch is refused.
	hopelessDeviations = 3.5
	// givenError is how far a given SNR is trusted, as a share, once the pilot agrees with it.
	givenError = 0.15
	// maxCorrelation, an SNR of 50 dB, keeps the estimate finite.
	maxCorrelation = 0.999995
)

// Survey is Bob's side of a pilot.
type Survey struct {
	*Pairs
	options Options
	stretch intake.Window
	random  *rand.Rand
	search  *track.Search
	// given is the pairing as the samples came, and best the likeliest.
	given, best track.Match
	asked       []uint32
	// answered has Alice's samples, by their pair.
	answered map[uint32][2]float32
}

// Options describe a pilot.
type Options struct {
	Setup *params.Setup
	// Tracked says that Alice will find the channel herself. The pilot then only has to show that
	// there is one, under any alignment.
	Tracked bool
	Debt    Debt
	Random  rand.Source
}

// Debt is the size of a pilot whose batch was refused, and so may be submitted again. With an Alice
// who keeps no record of pilots, the next must be at the same places, and at least as large.
type Debt int

// NewSurvey starts on a stretch at the start of a batch, which may be all of it.
func NewSurvey(stretch *intake.Stretch, o Options) *Survey {
	reach := namedLag
	if o.Tracked {
		reach = track.MaxSlip
	}
	return &Survey{
		Pairs: NewPairs(stretch.Samples), options: o, stretch: intake.Window{stretch}, random: rand.New(o.Random),
		search: track.NewSearch(0, reach), answered: map[uint32][2]float32{},
	}
}

// Ask returns the pairs that Alice is to disclose next, or none when the pilot is large enough.
func (s *Survey) Ask() []uint32 {
	have := s.Samples()
	want := firstRoundSamples
	if have > 0 {
		want = max(s.wanted(), int(s.options.Debt))
		if want <= have {
			return nil
		}
		// An early guess is rough, so approach it in rounds.
		want = min(max(want, have+have/8), 3*have)
	}
	s.asked = make([]uint32, max(0, min(want, MaxSamples(len(s.samples)))-have)/2)
	for i := range s.asked {
		pair := s.random.IntN(len(s.taken))
		for s.taken[pair] {
			pair = s.random.IntN(len(s.taken))
		}
		s.taken[pair], s.asked[i] = true, uint32(pair)
	}
	s.pairs += len(s.asked)
	return s.asked
}

// Debt is what the next pilot owes, should this batch end now.
func (s *Survey) Debt() Debt { return max(s.options.Debt, Debt(s.Samples())) }

// Answer takes Alice's samples for the pairs last asked for.
func (s *Survey) Answer(x []float32) error {
	if len(x) != 2*len(s.asked) {
		return fault.Violation("the pilot has %d samples in place of %d", len(x), 2*len(s.asked))
	}
	for i, pair := range s.asked {
		s.search.Add(2*int64(pair), x[2*i:][:2], s.stretch)
		s.answered[pair] = [2]float32(x[2*i:])
	}
	if !s.search.Finite() {
		return fault.Violation("a sample of the pilot is NaN, infinite or far too large")
	}
	s.given, s.best = s.search.Try(track.Alignment{}, true), s.search.Best().Mirrored()
	if math.Abs(imag(s.best.Correlation)) < phaseDeviations*s.search.Noise() {
		s.best.Correlation = complex(real(s.best.Correlation), 0)
	}
	return nil
}

// SeesTooLittle reports whether the stretch shows no correlation, or less than any frame needs. It
// may be dead, wholly or for the most part.
func (s *Survey) SeesTooLittle() bool { return s.best.Evidence <= 0 || s.hopeless() }

// PeakSNR is a lower bound on the SNR in the best part of the stretch. A dead run or a slip in
// another part hides it from the whole pilot.
func (s *Survey) PeakSNR() (snr float64) {
	const partPairs, deviations = 32, 2
	alignment := s.best.Mirrored().Alignment
	apart := alignment.Lag[1] - alignment.Lag[0]
	pairs := slices.Sorted(maps.Keys(s.answered))
	for start := 0; start < len(pairs); start += partPairs {
		// The last part overlaps the one before, since a pair or two correlate with anything.
		end := min(start+partPairs, len(pairs))
		part := pairs[max(0, end-partPairs):end]
		search := track.NewSearch(alignment.Lag[0], max(1, apart, -apart))
		for _, pair := range part {
			x := s.answered[pair]
			search.Add(2*int64(pair), x[:], s.stretch)
		}
		least := math.Tanh(math.Atanh(strength(search.Try(alignment, false))) - deviations*search.Noise())
		snr = max(snr, awgn.SNROfCorrelation(max(0, least)))
	}
	return snr
}

// match is the pairing that the frames will have.
func (s *Survey) match() track.Match {
	if s.options.Tracked {
		return s.best
	}
	return s.given
}

func strength(m track.Match) float64 { return min(cmplx.Abs(m.Correlation), maxCorrelation) }

func (s *Survey) correlation() float64 { return strength(s.match()) }

func (s *Survey) detected() bool { return s.match().Evidence > 0 }

func (s *Survey) estimate() plan.Estimate {
	snr := awgn.SNROfCorrelation(s.correlation())
	return plan.Estimate{SNR: snr, Error: plan.RelativeError(snr, s.Samples()), Inverted: !s.options.Tracked && real(s.given.Correlation) < 0}
}

// misaligned reports whether another pairing is better than the frames' by a factor.
func (s *Survey) misaligned(factor float64) bool {
	// Beyond the search's own price, so that a slight phase is not named by chance.
	const nats = 12
	return s.best.Evidence > max(0, s.match().Evidence+nats) && strength(s.best) > factor*s.correlation() ||
		s.best.Evidence > 0 && !s.detected()
}

func (s *Survey) wholeBatch() bool { return s.stretch[0].Last }

func (s *Survey) lowestSNR() float64 { return plan.LowestSNR(s.options.Setup, s.options.Tracked) }

// hopeless reports whether the SNR is surely below what the code can take.
func (s *Survey) hopeless() bool {
	return s.correlation()+hopelessDeviations*s.search.Noise() < awgn.Correlation(s.lowestSNR())
}

// wanted is the size that the pilot should have, going by what it has shown so far.
func (s *Survey) wanted() int {
	lowest := s.lowestSNR()
	if s.misaligned(2) {
		return samplesToShow(strength(s.best), namingDeviations)
	}
	if !s.detected() {
		sought := min(lowest, awgn.FromDB(plan.LowestSNRdB))
		for s.wholeBatch() && sought < awgn.FromDB(plan.LowestSNRdB) && plan.FewestSamples(s.options.Setup, sought) > int64(len(s.samples)) {
			sought *= 1.1 // the batch is too short for that SNR anyway
		}
		return int(searchDeviations * searchDeviations / sought)
	}
	estimate := s.estimate()
	switch {
	case s.hopeless():
		return 0
	case estimate.SNR < lowest:
		return math.MaxInt32
	}
	if s.options.Tracked {
		return samplesToShow(s.correlation(), estimateDeviations)
	}
	var samples int64 = math.MaxInt64
	if s.wholeBatch() {
		samples = int64(len(s.samples))
	}
	return Enough(s.options.Setup, estimate.SNR, samples)
}

// Enough is how many samples the SNR should be measured on, in a batch of at most so many. The first
// frames lose a share of theirs that falls as 1/(ρ·√pilot), and this balances that against the
// pilot's own.
func Enough(s *params.Setup, snr float64, samples int64) int {
	rho, atStake := awgn.Correlation(snr), min(2*plan.FrameSamples(s, snr), samples)
	return max(samplesToShow(rho, estimateDeviations), int(math.Sqrt(float64(atStake))/rho))
}

// samplesToShow is the size of a pilot in which a correlation stands so many deviations clear of noise.
func samplesToShow(correlation, deviations float64) int {
	return int(deviations * deviations / (correlation * correlation))
}

// Result is what a pilot found.
type Result struct {
	// Measured is the pilot's own SNR. Estimate also weighs the one that was given.
	Measured float64
	Estimate plan.Estimate
	// Misalignment is a sentence, or empty.
	Misalignment string
	// HighestSNR is an upper bound, which also holds once a misalignment is undone.
	HighestSNR float64
}

// Result ends the pilot. An error says why the batch can give no key. givenDB may be nil.
func (s *Survey) Result(givenDB *float64) (Result, error) {
	if err := cmp.Or(s.checkGiven(givenDB), s.refusal()); err != nil {
		return Result{}, err
	}
	v := Result{Estimate: s.estimate(), HighestSNR: s.highestSNR()}
	v.Measured = v.Estimate.SNR
	if givenDB != nil {
		v.Estimate = weigh(v.Estimate, awgn.FromDB(*givenDB))
	}
	if err := s.checkLength(v.Estimate); err != nil {
		return Result{}, err
	}
	if s.misaligned(1) {
		v.Misalignment = "Part of the correlation is lost, as if " + s.best.Describe() + ". Align the two sides' samples before submitting them."
	}
	return v, nil
}

func (s *Survey) refusal() error {
	if s.misaligned(2) {
		return fault.New(fault.NoCorrelation, "the samples show too little correlation as they are paired: %s; set right, the SNR would be about %.1f dB",
			s.best.Describe(), awgn.ToDB(awgn.SNROfCorrelation(strength(s.best))))
	}
	if !s.detected() {
		return s.noCorrelation()
	}
	if s.hopeless() {
		return fault.New(fault.NoCorrelation, "the SNR is about %.1f dB, %s", awgn.ToDB(s.estimate().SNR), s.belowLowest())
	}
	return nil
}

func (s *Survey) noCorrelation() error {
	const cause = "no correlation between the two sides' samples in a pilot of %d: they are unrelated, or the SNR is "
	highest := awgn.SNROfCorrelation(s.correlation() + 3*s.search.Noise())
	if highest < s.lowestSNR() {
		return fault.New(fault.NoCorrelation, cause+"%s", s.Samples(), s.belowLowest())
	}
	stepBelow := awgn.FromDB(stepDB * math.Floor(awgn.ToDB(highest)/stepDB))
	return fault.New(fault.NoCorrelation, cause+"below %.0f dB, which takes more samples: %s",
		s.Samples(), awgn.ToDB(highest), recommendation(s.options.Setup, 0, stepBelow))
}

// weigh takes a given SNR into account, unless the pilot speaks against it.
func weigh(e plan.Estimate, given float64) plan.Estimate {
	if math.Abs(math.Log(given/e.SNR)) > 2*e.Error {
		return e
	}
	return e.Join(plan.Estimate{SNR: given, Error: givenError})
}
