package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/crossrot/crossrot/internal/protocol/recording"
	"github.com/crossrot/crossrot/internal/protocol/secret"
	"github.com/crossrot/crossrot/pkg/api"
	"github.com/crossrot/crossrot/pkg/client"
)

// keyBlockFlags describe the devices, for a command that asks for a secret key.
type keyBlockFlags struct {
	set              *pflag.FlagSet // these flags alone
	detector         string
	untrusted        bool
	va, eta, epsilon float64
	vacuum, dark     recordingFlags
}

// recordingFlags give a recording by its files, or by its variance and its length.
type recordingFlags struct {
	kind             recording.Kind
	files            sampleInput
	variance, length float64
}

func (k *keyBlockFlags) addFlags(flags *pflag.FlagSet) {
	k.set = pflag.NewFlagSet("key block", pflag.ContinueOnError)
	k.set.StringVar(&k.detector, "detector", "", "homodyne or heterodyne")
	k.set.Float64Var(&k.va, "va", 0, "the modulation variance V_A of each quadrature at Alice's output, in shot-noise units")
	k.set.Float64Var(&k.eta, "eta", 0, "the detector's efficiency η")
	addUntrustedFlag(k.set, &k.untrusted)
	addEpsilonFlag(k.set, &k.epsilon)
	k.vacuum.addFlags(k.set, recording.Vacuum, "on")
	k.dark.addFlags(k.set, recording.Dark, "off")
	flags.AddFlagSet(k.set)
}

func addUntrustedFlag(flags *pflag.FlagSet, untrusted *bool) {
	flags.BoolVar(untrusted, "untrusted", false, "count the detector's loss and noise as the eavesdropper's")
}

func addEpsilonFlag(flags *pflag.FlagSet, epsilon *float64) {
	flags.Float64Var(epsilon, "epsilon", secret.DefaultEpsilon, "the failure probability of each finite-size step")
}

func (r *recordingFlags) addFlags(flags *pflag.FlagSet, kind recording.Kind, oscillator string) {
	name := string(kind)
	r.kind = kind
	r.files.addFlags(flags, name, "Bob's recording with no signal and the local oscillator "+oscillator)
	flags.Float64Var(&r.variance, name+"-variance", 0, "in place of --"+name+": the variance of one real sample, in the unit of Bob's")
	flags.Float64Var(&r.length, name+"-samples", 0, "the real samples behind --"+name+"-variance, or inf to take it as exact")
}

// firstGiven names one of the set's flags that the command line has, or returns "".
func firstGiven(set *pflag.FlagSet) (name string) {
	set.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed && name == "" {
			name = flag.Name
		}
	})
	return name
}

// check finds what is wrong before a file is read. In the header 0 means "not given", so it is refused here.
func (k *keyBlockFlags) check() error {
	switch given := k.set.Changed; {
	case given("detector") && k.detector != "homodyne" && k.detector != "heterodyne":
		return fmt.Errorf("--detector is homodyne or heterodyne, not %q", k.detector)
	case given("va") && !(k.va > 0):
		return fmt.Errorf("--va is %v: it must be above 0", k.va)
	case given("eta") && !(k.eta > 0 && k.eta <= 1):
		return fmt.Errorf("--eta is %v: it must be above 0 and at most 1", k.eta)
	}
	return errors.Join(secret.CheckEpsilon(k.epsilon), k.vacuum.check(k.set), k.dark.check(k.set))
}

func (r *recordingFlags) check(set *pflag.FlagSet) error {
	switch variance, length := set.Changed(string(r.kind)+"-variance"), set.Changed(string(r.kind)+"-samples"); {
	case len(r.files.paths) > 0 && (variance || length):
		return fmt.Errorf("give either --%[1]s, or --%[1]s-variance and --%[1]s-samples", r.kind)
	case variance != length:
		return fmt.Errorf("--%[1]s-variance and --%[1]s-samples go together: a short recording costs key, and only --%[1]s-samples inf takes a variance as exact", r.kind)
	case variance:
		return recording.CheckFigures(r.kind, r.variance, r.length)
	}
	return nil
}

// checkWhole is check for a command that has no other side to give the rest.
func (k *keyBlockFlags) checkWhole() error {
	if err := k.check(); err != nil {
		return err
	}
	for _, name := range []string{"detector", "va", "eta"} {
		if !k.set.Changed(name) && (name != "eta" || !k.untrusted) {
			return fmt.Errorf("--%s is required: the samples cannot show it", name)
		}
	}
	for _, r := range []*recordingFlags{&k.vacuum, &k.dark} {
		if len(r.files.paths) == 0 && r.length == 0 {
			return fmt.Errorf("%[1]w: give --%[2]s, or --%[2]s-variance and --%[2]s-samples", secret.ErrMissingRecording, r.kind)
		}
	}
	return nil
}

// recordings are to be opened with the samples.
func (k *keyBlockFlags) recordings() []*sampleInput {
	return []*sampleInput{&k.vacuum.files, &k.dark.files}
}

// terms reads the recordings, which must be open.
func (k *keyBlockFlags) terms(ctx context.Context) (*api.KeyBlock, error) {
	terms := &api.KeyBlock{Detector: k.detector, Untrusted: k.untrusted, Va: k.va, Eta: k.eta}
	if k.set.Changed("epsilon") {
		terms.Epsilon = k.epsilon
	}
	if err := recording.Describe(terms, k.vacuum.input(ctx), k.dark.input(ctx)); err != nil {
		return nil, inputError{err}
	}
	return terms, nil
}

func (r *recordingFlags) input(ctx context.Context) recording.Input {
	if r.files.Batch != nil {
		return recorded(ctx, &r.files)
	}
	return recording.Input{Variance: r.variance, Length: r.length}
}

var errUnknownLength = inputError{errors.New("a key block's length must be fixed beforehand, and a pipe hides it: give --samples")}

// recorded can be interrupted, since a recording may be long.
func recorded(ctx context.Context, samples client.Source) recording.Input {
	return recording.Input{Read: func(dst []float64) (int, error) {
		if ctx.Err() != nil {
			return 0, errInterrupted
		}
		return samples.Read(dst)
	}}
}
