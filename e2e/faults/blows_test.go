package faults

import (
	"os"
	"path/filepath"
	"time"

	"google.golang.org/grpc/codes"
)

// blow is one kind of harm.
type blow struct {
	name string
	// ends has the codes with which it may end a batch. Without any, the batch must finish as if nothing had happened.
	ends []codes.Code
	// early is the share of its strikes that come before the batch is submitted.
	early                                 float64
	needsWorkers, needsDisk, needsSignals bool
	// strike may take the harm back after the given time.
	strike func(r *round, lasts time.Duration)
}

func allBlows() []blow {
	killed := []codes.Code{codes.Unavailable, codes.Aborted}
	blows := []blow{
		{name: "kill both", ends: killed, strike: func(r *round, _ time.Duration) { restart(r.sides[:]...) }},
		{name: "kill a worker", needsWorkers: true, strike: func(r *round, _ time.Duration) { restart(r.workers[r.number%2]) }},
		{name: "cut unnoticed by Alice", strike: func(r *round, _ time.Duration) { r.wires[0].Strand() }},
		{name: "stall the link", strike: func(r *round, lasts time.Duration) { r.wires[r.number%2].Stall(lasts) }},
		{name: "delay the link", strike: func(r *round, lasts time.Duration) {
			r.wires[0].SetRoundTrip(lasts / 8)
			r.undo = append(r.undo, func() { r.wires[0].SetRoundTrip(0) })
		}},
	}
	for side, name := range sideNames {
		blows = append(blows,
			blow{name: "kill " + name, ends: killed, strike: func(r *round, _ time.Duration) { restart(r.sides[side]) }},
			blow{name: "cut at " + name, strike: func(r *round, _ time.Duration) { r.wires[side].Cut() }},
			blow{name: "fill the disk at " + name, ends: []codes.Code{codes.ResourceExhausted}, early: 0.1, needsDisk: true, strike: func(r *round, _ time.Duration) {
				ballast := filepath.Join(r.disks[side], "ballast")
				must(r.t, fillDisk(ballast))
				r.undo = append(r.undo, func() { must(r.t, os.RemoveAll(ballast)) })
			}},
			blow{name: "pause " + name, needsSignals: true, strike: func(r *round, lasts time.Duration) {
				paused := r.sides[side].cmd.Process
				must(r.t, paused.Signal(stopSignal))
				time.AfterFunc(lasts, func() { _ = paused.Signal(continueSignal) }) // it may have been killed since
			}},
			blow{name: "slow client at " + name, early: 1, strike: func(r *round, lasts time.Duration) { r.callers[side].dawdles = lasts / 20 }},
			blow{name: "client leaves " + name, ends: []codes.Code{codes.Canceled, codes.Aborted}, strike: func(r *round, _ time.Duration) { r.callers[side].leave() }},
		)
	}
	return blows
}

func restart(victims ...*process) {
	for _, p := range victims {
		p.kill()
	}
	for _, p := range victims {
		p.start()
	}
}
