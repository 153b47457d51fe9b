package keyrate

import (
	"errors"
	"math"
)

// MaxLossDB is the loss up to which Reach searches.
const MaxLossDB = 100

// Fibre gives a channel for each distance.
type Fibre struct {
	LossDBPerKm float64
	ExcessNoise float64 // ξ, as in Channel, up to NoiseFromKm
	NoisePerKm  float64 // by how much ξ grows with each kilometre beyond NoiseFromKm
	NoiseFromKm float64
}

// At returns the channel of km kilometres.
func (f Fibre) At(km float64) Channel {
	return Channel{
		Transmittance: math.Pow(10, -f.LossDBPerKm*km/10),
		ExcessNoise:   f.ExcessNoise + f.NoisePerKm*max(0, km-f.NoiseFromKm),
	}
}

// Reach returns the greatest distance, in kilometres, at which there is key: 0 if there is
// none anywhere, and +Inf if there still is at a loss of MaxLossDB.
func (s System) Reach(f Fibre) (km float64, err error) {
	if err := errors.Join(s.check(), f.check()); err != nil {
		return 0, err
	}
	hasKey := func(lossDB float64) bool { return s.rate(f.At(lossDB/f.LossDBPerKm)).KeyRate > 0 }
	if hasKey(MaxLossDB) {
		return math.Inf(1), nil
	}
	// The scan runs from the far end because at a fixed SNR the rate need not fall steadily.
	const stepDB = 0.25
	near := MaxLossDB - stepDB
	for near > 0 && !hasKey(near) {
		near -= stepDB
	}
	for step := stepDB / 2; step > 1e-7; step /= 2 {
		if hasKey(near + step) {
			near += step
		}
	}
	return near / f.LossDBPerKm, nil
}
