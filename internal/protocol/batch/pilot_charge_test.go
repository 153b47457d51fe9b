package batch_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/lab/source"
	"github.com/crossrot/crossrot/internal/protocol/awgn"
	"github.com/crossrot/crossrot/internal/protocol/batch"
	"github.com/crossrot/crossrot/internal/protocol/intake"
	"github.com/crossrot/crossrot/internal/protocol/pb"
)

// The first stretch drifts, which hides its SNR from the pilot. The rest is weaker, which hides it from the soundings.
func TestPilotIsChargedAtTheSNROfItsOwnStretch(t *testing.T) {
	if testing.Short() {
		t.Skip("takes many frames")
	}
	const samples, firstDB, restDB, degrees = 3e6, -3, -9, 300
	p := newPair(samples, 0, 1)
	p.parameters.Lift = 0
	x, y := p.clients[driver.Alice].rest, p.clients[driver.Bob].rest
	source.Stream(3, "noise", 0).Normals(y)
	for i := 0; i < len(y); i += 2 {
		along, dB := min(1, float64(i)/intake.StretchSamples), float64(firstDB)
		if along == 1 {
			dB = restDB
		}
		signal := complex(x[i], x[i+1]) * complex64(cmplx.Rect(math.Sqrt(awgn.FromDB(dB)), along*degrees*math.Pi/180))
		y[i], y[i+1] = y[i]+real(signal), y[i+1]+imag(signal)
	}
	disclosed, paid := 0, map[int64]int64{}
	p.lockstep.Around = func(_ int, task batch.Task, do func() error) error {
		if commit, is := task.(*batch.Commit); is {
			switch message := content(commit.Send).(type) {
			case *pb.PilotSamples:
				disclosed += len(message.GetSamples())
			case *pb.Step:
				paid[message.GetFrame()] = int64(message.GetPilotBits())
			}
		}
		return do()
	}
	if err := p.run(t.Context()); err != nil {
		t.Fatal(err)
	}
	counted := p.machines[driver.Bob].Summary().GetUnpaidBits()
	for _, bits := range paid {
		counted += bits
	}
	if leak := float64(disclosed) * awgn.Capacity(awgn.FromDB(firstDB)); leak < 1000 || float64(counted) < leak {
		t.Errorf("%d bits are counted for a pilot that discloses %.0f", counted, leak)
	}
}

// The review's charge comes last, and Bob may be killed as soon as Alice has heard of it.
func TestBobStoresWhatIsUnpaidBeforeHeTellsAlice(t *testing.T) {
	for order := range uint64(8) {
		p := newPair(100_000, -6, 1)
		p.shuffle(order)
		var told, stored int64
		p.lockstep.Around = func(side int, task batch.Task, do func() error) error {
			if commit, is := task.(*batch.Commit); is {
				switch message := content(commit.Send).(type) {
				case *pb.Review:
					if side == driver.Alice {
						message.PilotSnrLevel = 200 // far above what the pilot showed
					}
				case *pb.Close:
					told, stored = message.GetUnpaidBits(), commit.Persist.Debt.Bits
				}
			}
			return do()
		}
		if err := p.run(t.Context()); err != nil {
			t.Fatal(err)
		}
		if told == 0 || stored < told {
			t.Errorf("in order %d, Alice is told of %d unpaid bits while Bob has stored %d", order, told, stored)
		}
	}
}
