package session

import (
	"context"
	"fmt"
	"io"

	"github.com/crossrot/crossrot/internal/protocol/pb"
	"github.com/crossrot/crossrot/internal/protocol/recording"
)

// Devices is what a secret key must know beyond the samples. Where the sides are apart, either may
// give each figure, and if both do they must agree. The recordings are Bob's.
type Devices struct {
	// Detector is "homodyne" or "heterodyne".
	Detector string
	// VA is the modulation's variance in each quadrature at Alice's output, in shot-noise units. It is
	// taken as exact: beyond about 15 km no test can see one that is too low, and it inflates the key.
	VA float64
	// Eta is the detector's efficiency.
	Eta float64
	// Untrusted counts the detector's loss and noise as the eavesdropper's. Eta is then not needed.
	Untrusted bool
	// Vacuum is taken with the local oscillator on, and Dark with it off.
	Vacuum, Dark Recording
	// Epsilon is the chance that each step of the proof fails. 0 stands for 10⁻¹⁰.
	Epsilon float64
}

// Recording is what Bob's detector gives without a signal, with the unit, the gain and the filters of
// his samples. One that is shorter than the batch costs key.
type Recording struct {
	Samples []float32
	// Variance, of one real sample, and Length may stand in for Samples. An infinite Length takes
	// the variance as exact.
	Variance, Length float64
}

// Secret is what a key block gave.
type Secret struct {
	// Key holds Bits secret bits, least significant first in each byte.
	Key  []byte
	Bits int64
	// Status is "ok", or why there is no key: "too_few_samples", "noise_below_vacuum",
	// "gain_above_one" or "no_key".
	Status string
	// The likeliest link. The noises are in shot-noise units, and ξ is that at the channel's input.
	Transmittance, ExcessNoise, ElectronicNoise float64
	// HolevoPerSample is the most that the data allow an eavesdropper, in bits.
	HolevoPerSample float64
	// Epsilon is the total chance of failure.
	Epsilon float64
	// Assumptions are what the secrecy rests on.
	Assumptions []string
	// Reconciliation has the counts and the notes. Its Key is nil, since those bits are erased.
	Reconciliation Result
}

// Distill runs both sides of a key block: it reconciles the samples, estimates the channel on them,
// and hashes the bits down to the length that is secret against collective Gaussian attacks.
//
// If the bound leaves no key, the error matches [ErrNoKey] and says what would help, and the Secret
// has the status and the figures. Distil samples once: a second try with other settings, or with
// more samples appended, is outside the proof.
func Distill(ctx context.Context, x, y []float32, devices Devices, options Options) (Secret, error) {
	return secretOf(runBoth(ctx, x, y, job{options, &Devices{}}, job{options, &devices}))
}

// DistillAlice is [Alice] for a key block, against a [DistillBob]. It ends as [Distill] does.
func DistillAlice(ctx context.Context, x []float32, transport Transport, devices Devices, options Options) (Secret, error) {
	return secretOf(runAlice(ctx, x, transport, job{options, &devices}))
}

// DistillBob is [Bob] for a key block, against a [DistillAlice]. It ends as [Distill] does.
func DistillBob(ctx context.Context, y []float32, transport Transport, devices Devices, options Options) (Secret, error) {
	return secretOf(runBob(ctx, y, transport, job{options, &devices}))
}

func (d *Devices) terms(ctx context.Context) (*pb.KeyBlock, error) {
	if d == nil {
		return nil, nil
	}
	terms := &pb.KeyBlock{Detector: d.Detector, Untrusted: d.Untrusted, Va: d.VA, Eta: d.Eta, Epsilon: d.Epsilon}
	return terms, recording.Describe(terms, d.Vacuum.input(ctx), d.Dark.input(ctx))
}

func (r Recording) input(ctx context.Context) recording.Input {
	input := recording.Input{Variance: r.Variance, Length: r.Length}
	if r.Samples == nil {
		return input
	}
	input.Read = func(dst []float64) (int, error) {
		if len(r.Samples) == 0 {
			return 0, io.EOF
		}
		n := min(len(dst), len(r.Samples))
		for i, v := range r.Samples[:n] {
			dst[i] = float64(v)
		}
		r.Samples = r.Samples[n:]
		return n, context.Cause(ctx)
	}
	return input
}

func secretOf(o outcome, err error) (Secret, error) {
	if err != nil {
		return Secret{}, err
	}
	s := o.summary.GetSecret()
	secret := Secret{
		Key: o.key, Bits: s.GetSecretBits(), Status: s.GetStatus(), Transmittance: s.GetTransmittance(), ExcessNoise: s.GetXi(),
		ElectronicNoise: s.GetVEl(), HolevoPerSample: s.GetHolevoPerSample(), Epsilon: s.GetEpsilon(), Assumptions: s.GetAssumptions(),
		Reconciliation: outcome{summary: o.summary}.result(),
	}
	if secret.Bits == 0 {
		return secret, fmt.Errorf("%w (%s). %s", ErrNoKey, s.GetStatus(), s.GetAdvice())
	}
	return secret, nil
}
