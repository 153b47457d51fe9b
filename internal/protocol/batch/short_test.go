package batch_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/fault"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/params"
)

// At this length the pilot's luck decides, and the soundings often contradict it.
func TestAShortBatchGetsAFrameOrOneRecommendationWithNothingSpent(t *testing.T) {
	const seeds = 60
	var tried, refused, usual int
	for seed := range uint64(seeds) {
		p, spent := newPair(50_000, -15, seed), false
		p.parameters = params.Parameters{}
		p.persist = func(_ int, records batch.Records) error {
			spent = spent || records.Spend != nil
			return nil
		}
		switch err := p.run(t.Context()); {
		case err == nil && p.machines[driver.Bob].Summary().GetFrames() == 1:
			tried++
		case errors.Is(err, fault.TooShort) && !spent:
			if refused++; strings.Contains(err.Error(), "165800 are recommended at -15 dB") {
				usual++
			}
		default:
			t.Errorf("seed %d: %v; samples are spent: %v", seed, err, spent)
		}
	}
	if t.Logf("%d were tried, and %d refused, %d of them with the usual figure", tried, refused, usual); tried < seeds/10 || usual < max(seeds/2, refused*9/10) {
		t.Fail()
	}
}

// Near 0 dB the code's shortest frame is far too short, however many bits it discloses.
func TestABatchNearTheShortestFrameIsRefusedOrGivesKey(t *testing.T) {
	var keys, failed int
	for _, snrDB := range []float64{-3, -2, -1, 0, 1} {
		for samples := 5700; samples <= 7500; samples += 200 {
			switch p := newPair(samples, snrDB, uint64(samples)); {
			case errors.Is(p.run(t.Context()), fault.TooShort):
			case p.machines[driver.Bob].Summary().GetKeyBits() > 0:
				keys++
			default:
				failed++
			}
		}
	}
	if keys < 20 || failed > 1 {
		t.Errorf("%d batches gave key, and %d spent their samples for none", keys, failed)
	}
}

// A sounding takes whole blocks, so in a high dimension it can leave less than the pilot did.
func TestNoBatchEndsWellWithoutAFrame(t *testing.T) {
	var late int
	for samples := 5000; samples < 7000; samples += 100 {
		p := newPair(samples, 3, 1)
		p.parameters.Dim = 1024
		switch err := p.run(t.Context()); {
		case err == nil && p.machines[driver.Bob].Summary().GetFrames() > 0:
		case !errors.Is(err, fault.TooShort):
			t.Errorf("%d samples: %v", samples, err)
		case strings.Contains(err.Error(), "fresh samples"):
			if late++; !strings.Contains(err.Error(), "6500 are recommended") || samples >= 6500 {
				t.Error(err)
			}
		}
	}
	if late == 0 {
		t.Error("no batch was refused after its soundings")
	}
}
