package params

import (
	"cmp"
	"fmt"

	"github.com/crossrot/crossrot/pkg/reconcile"
)

// DefaultPreset is the preset when none is named.
const DefaultPreset = "balanced"

// Growth trades iterations for efficiency. Start and Step are in standard deviations of the rate
// at which a frame decodes.
type Growth struct {
	// Start is how far above its expected rate a frame starts.
	Start float64
	// Taper lowers Start as the capacity rises, since the code is then further from it.
	Taper float64
	// Step is how much lower the rate gets after a stall.
	Step float64
	// Doubt raises the start by so many times what an uncertain SNR adds to the deviation. Starting
	// too low costs samples, and too high only iterations.
	Doubt float64
	// Ceiling is the highest efficiency at which a frame starts when the SNR is known.
	Ceiling float64
}

// LongFrames are those in the middle of a long batch on a steady channel. A larger lifting is more
// efficient, and they spend that on speed.
type LongFrames struct {
	// Lift is their largest lifting, or 0 if there are none.
	Lift   int
	Growth Growth
	// StallGain is Alice's for their liftings.
	StallGain float64
}

type preset struct {
	lift, dim int
	dimLoss   float64
	growth    Growth
	// stallGain is reconcile.DecoderOptions.StallGain.
	stallGain float64
	long      LongFrames
}

// docs/performance.md has what each reaches.
var presets = map[string]preset{
	"fast": {lift: 1536, dim: 24, growth: Growth{Start: -1, Step: 1, Doubt: 2.5, Ceiling: 0.934}, stallGain: 0.02},
	"balanced": {
		lift: 1024, dim: 64, dimLoss: 0.0016, growth: Growth{Start: 1.8, Taper: 1.15, Step: 0.3, Doubt: 2.5, Ceiling: 1}, stallGain: reconcile.DefaultStallGain,
		long: LongFrames{Lift: 2048, Growth: Growth{Start: 0.75, Taper: 2, Step: 0.45, Doubt: 1.2, Ceiling: 1}, StallGain: 0.0025},
	},
	"efficient": {lift: 4096, dim: 128, dimLoss: 0.0004, growth: Growth{Start: 1.5, Step: 0.4, Doubt: 2.5, Ceiling: 1}, stallGain: 0.001},
}

func presetNamed(name string) (preset, error) {
	p, known := presets[cmp.Or(name, DefaultPreset)]
	if !known {
		return preset{}, fmt.Errorf("unknown preset %q; choose fast, balanced or efficient", name)
	}
	return p, nil
}
