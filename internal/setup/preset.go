package setup

import (
	"cmp"
	"fmt"
)

// DefaultPreset is the preset when none is named.
const DefaultPreset = "balanced"

// Growth trades iterations for efficiency. Both figures are in standard deviations of the rate
// at which a frame decodes.
type Growth struct {
	// Start is how far above its expected rate a frame starts.
	Start float64
	// Step is how much lower the rate gets after a stall.
	Step float64
}

type preset struct {
	lift, dim int
	growth    Growth
	// stallGain is reconcile.DecoderOptions.StallGain.
	stallGain float64
}

// docs/performance.md has what each reaches.
var presets = map[string]preset{
	"fast":      {lift: 1024, dim: 32, growth: Growth{Start: -3, Step: 1}, stallGain: 0.02},
	"balanced":  {lift: 1024, dim: 64, growth: Growth{Start: 0.7, Step: 0.35}, stallGain: 0.002},
	"efficient": {lift: 4096, dim: 128, growth: Growth{Start: 1.5, Step: 0.4}, stallGain: 0.001},
}

func presetNamed(name string) (preset, error) {
	p, known := presets[cmp.Or(name, DefaultPreset)]
	if !known {
		return preset{}, fmt.Errorf("unknown preset %q; choose fast, balanced or efficient", name)
	}
	return p, nil
}
