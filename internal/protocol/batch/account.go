package batch

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/secret"
)

// Debt is what a batch's summary counts as disclosed beyond its frames.
type Debt struct {
	// Bits are charges that no finished frame has paid.
	Bits int64
	// Period is that of a modulation pattern that repeats, or 0. With one, every key bit counts.
	Period int64
}

// account is all that a batch has used, gained and disclosed. The order in which frames finish
// does not change it, so both sides have the same.
type account struct {
	summary *pb.Summary
	// samplesAt counts the verified samples at each of the few thousand levels of SNR.
	samplesAt map[float64]int64
	// schemeBits are disclosed only because the scheme publishes the key.
	schemeBits int64
	// debt gets its bits at the batch's end.
	debt Debt
}

// newAccount keeps what summary says of anything but frames.
func newAccount(summary *pb.Summary) account {
	summary.SamplesUsed = summary.GetPilotSamples()
	summary.Frames, summary.FramesFailed, summary.KeyBits, summary.VerifiedSamples = 0, 0, 0, 0
	summary.DisclosedBits, summary.ChargedBits = 0, 0
	summary.Notes = slices.DeleteFunc(summary.Notes, isOnPattern)
	return account{summary: summary, samplesAt: map[float64]int64{}}
}

func (a *account) addPilot(samples int64, result *pb.PilotResult) {
	s := a.summary
	s.PilotSamples, s.SamplesUsed, s.SnrDb, s.Notes = samples, samples, result.GetSnrDb(), result.GetNotes()
}

func (a *account) addFrame(frame *pb.Frame) {
	s := a.summary
	s.Frames++
	s.SamplesUsed += frame.GetSamples()
	if frame.GetVerified() {
		s.KeyBits += frame.GetKeyBits()
		s.DisclosedBits += frame.GetDisclosedBits()
		s.ChargedBits += frame.GetChargedBits()
		s.VerifiedSamples += frame.GetSamples()
		a.samplesAt[frame.GetSnrDb()] += frame.GetSamples()
	} else {
		s.FramesFailed++
	}
}

// total returns a copy of the summary, with the debt and the figures that are not sums.
func (a *account) total() *pb.Summary {
	s := proto.CloneOf(a.summary)
	s.UnpaidBits = s.GetKeyBits() - s.GetDisclosedBits()
	if a.debt.Period > 0 {
		s.Notes = append(s.Notes, patternNote(a.debt.Period))
	} else {
		s.UnpaidBits = min(s.GetUnpaidBits(), a.debt.Bits)
	}
	s.DisclosedBits += s.GetUnpaidBits()
	s.ChargedBits += s.GetUnpaidBits()
	if s.GetVerifiedSamples() == 0 {
		return s
	}
	snr, net := a.meanSNR(), s.GetKeyBits()-s.GetDisclosedBits()
	if s.GetLayers() > 1 {
		// A sample counts once, and in full if any of its layers does.
		most := max(s.GetSamples()-s.GetPilotSamples(), 0)
		s.VerifiedSamples = min(s.GetVerifiedSamples(), most)
		s.SamplesUsed = s.GetPilotSamples() + (s.GetSamplesUsed()-s.GetPilotSamples())/int64(s.GetLayers())
	}
	s.SnrDb = awgn.ToDB(snr)
	s.NetEfficiency = awgn.NetEfficiency(net, s.GetSamplesUsed(), snr)
	s.CodeEfficiency = awgn.NetEfficiency(net+s.GetChargedBits()+a.schemeBits, s.GetSamplesUsed(), snr)
	return s
}

// meanSNR is over the verified samples. The capacities of their layers add up.
func (a *account) meanSNR() float64 {
	var sum float64
	for _, dB := range slices.Sorted(maps.Keys(a.samplesAt)) {
		sum += awgn.FromDB(dB) * float64(a.samplesAt[dB])
	}
	return math.Pow(1+sum/float64(a.summary.GetVerifiedSamples()), float64(max(1, a.summary.GetLayers()))) - 1
}

// Interrupted sums up a batch that broke off, from its stored frames and debt, and what else is
// known. known may be nil.
func Interrupted(frames func(yield func(*pb.Frame) error) error, debt Debt, known *pb.Summary, reason string) (*pb.Summary, error) {
	known = cmp.Or(known, &pb.Summary{})
	a := newAccount(proto.CloneOf(known))
	a.debt = debt
	var secretBits int64
	err := frames(func(frame *pb.Frame) error {
		if frame.GetSecret() {
			secretBits += frame.GetKeyBits()
		} else {
			a.addFrame(frame)
		}
		return nil
	})
	s := a.total()
	if s.Secret = nil; secretBits > 0 {
		// A store gives all pieces of a secret key or none.
		s = proto.CloneOf(known)
		s.Secret = cmp.Or(s.GetSecret(), &pb.Secret{Status: string(secret.OK)})
		s.Secret.SecretBits = secretBits
	}
	s.Samples, s.Interruption = max(s.GetSamples(), s.GetSamplesUsed()), reason
	return s, err
}

// MarkUnclosed has the summary of a batch that broke off say what it may lack. Its samples were read
// only as far as its frames needed them. Only Alice's review and Bob's Close complete the charges and
// the notes. A secret key comes after all that. A second call adds nothing.
func MarkUnclosed(s *pb.Summary) {
	if s.GetInterruption() == "" || s.GetSecret() != nil {
		return
	}
	markUnknown(s, "samples")
	if s.GetDisclosedBits() >= s.GetKeyBits() || slices.Contains(s.GetUnknown(), "disclosed_bits") {
		return
	}
	markUnknown(s, "disclosed_bits", "charged_bits", "unpaid_bits", "net_efficiency", "notes")
	s.Notes = append(s.Notes, warn(unpaidKind, actionNone, "This summary can count too few disclosed bits, because the batch broke off. "+
		"Take the larger of the two sides' counts. If it broke off at both, that can be too low as well: to be sure, discard the key."))
}

func markUnknown(s *pb.Summary, keys ...string) {
	for _, key := range keys {
		if !slices.Contains(s.Unknown, key) {
			s.Unknown = append(s.Unknown, key)
		}
	}
}
