package keyrate_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/crossrot/crossrot/pkg/keyrate"
)

// The link of Dai et al., arXiv:2508.06338.
var paperFibre = keyrate.Fibre{LossDBPerKm: 0.2, ExcessNoise: 0.01, NoisePerKm: 0.001, NoiseFromKm: 100}

func paperSystem(beta, symbols float64) keyrate.System {
	const codeRate = 0.01995
	s := keyrate.System{
		Modulation: keyrate.FixedSNR(math.Exp2(2*codeRate/beta) - 1),
		Detector:   keyrate.Detector{Detection: keyrate.Homodyne, Efficiency: 0.606, ElectronicNoise: 0.41},
		Efficiency: beta,
	}
	if symbols > 0 {
		s.FiniteSize = &keyrate.FiniteSize{KeySymbols: symbols, EstimationSymbols: symbols, Epsilon: 1e-10}
	}
	return s
}

func mustReach(t *testing.T, s keyrate.System, f keyrate.Fibre) float64 {
	t.Helper()
	km, err := s.Reach(f)
	if err != nil {
		t.Fatal(err)
	}
	return km
}

// The distances come from a separate calculation, in whole kilometres.
func TestReachOfThePapersLink(t *testing.T) {
	for symbols, reaches := range map[float64][]float64{1e6: {0, 0, 0, 0}, 1e12: {113, 121, 127, 135}, 0: {114, 123, 130, 141}} {
		for i, beta := range []float64{0.95, 0.97, 0.98, 0.99} {
			got := mustReach(t, paperSystem(beta, symbols), paperFibre)
			near(t, fmt.Sprintf("the reach at β = %g with %g symbols", beta, symbols), got, reaches[i], 1)
		}
	}
}

func TestThePapersBlockCostsMoreThanItsCodeRate(t *testing.T) {
	near(t, "Δ", mustRate(t, paperSystem(0.95, 1e6), paperFibre.At(50)).Penalty, 0.041, 1e-4)
}

func TestTheKeyEndsAtTheReach(t *testing.T) {
	for _, modulation := range []keyrate.Modulation{keyrate.BestVariance(), keyrate.FixedVariance(4), keyrate.FixedSNR(0.1)} {
		s := paperSystem(0.95, 1e10)
		s.Modulation = modulation
		km := mustReach(t, s, paperFibre)
		before, after := mustRate(t, s, paperFibre.At(km-0.001)), mustRate(t, s, paperFibre.At(km+0.001))
		if before.KeyRate <= 0 || after.KeyRate > 0 {
			t.Errorf("%+v: around %g km the rate goes from %g to %g", modulation, km, before.KeyRate, after.KeyRate)
		}
	}
}

func TestAnIdealLinkHasNoReach(t *testing.T) {
	if km := mustReach(t, ideal(keyrate.Homodyne, 4), keyrate.Fibre{LossDBPerKm: 0.2}); !math.IsInf(km, 1) {
		t.Errorf("the key ends at %g km", km)
	}
	if _, err := ideal(keyrate.Homodyne, 4).Reach(keyrate.Fibre{}); err == nil {
		t.Error("a fibre without loss was accepted")
	}
}
