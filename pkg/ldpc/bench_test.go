package ldpc

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/crossrot/crossrot/internal/bitvec"
	"github.com/crossrot/crossrot/internal/kernel"
)

// workload is a run of frames that start at an efficiency, and may grow when they stall.
type workload struct {
	name, file            string
	table                 func() *Table
	lift                  int
	rate, beta            float64
	frames, limit, growth int
}

var workloads = []workload{
	{"met", "met_r002.table", MET, 640, 0.02, 0.93, 8, 200, 0},
	{"family-0.02", "family.table", Family, DefaultLift, 0.02, 0.99, 16, 1000, 10},
	{"family-0.2", "family.table", Family, DefaultLift, 0.2, 0.99, 100, 1000, 1},
}

// figures describe a run of a workload.
type figures struct{ msPerIteration, msamplesPerSecond, iterations, efficiency float64 }

func (w *workload) firstRows(code *Code) int {
	return int(math.Round((float64(code.KeyBits()-code.CoreRank())/w.rate - float64(code.CoreSamples())) / float64(w.lift)))
}

func (w *workload) draw(b *testing.B, count int) []*frame {
	code := must(w.table().Lift(w.lift))
	rows := w.firstRows(code)
	frames := make([]*frame, count)
	for seed := range frames {
		frames[seed] = newFrame(b, code, rows+30*w.growth, snrAt(code, rows, w.beta), seed)
	}
	return frames
}

// run times everything from NewDecoder to Release. It grows a frame by the yardstick's rule.
func (w *workload) run(b *testing.B, frames []*frame, options Options) figures {
	code := frames[0].code
	rows := w.firstRows(code)
	var iterations, samples, decoded float64
	start := time.Now()
	for _, f := range frames {
		d, before := f.start(b, options, rows), 0.0
		for spent := 0; spent < w.limit; {
			more, found := f.search(d, 8)
			spent, iterations = spent+more, iterations+float64(more)
			if found {
				decoded++
				break
			}
			confidence := d.Confidence()
			if confidence < 1.01*before && d.rows+w.growth <= f.rows() {
				f.extend(b, d, w.growth)
			}
			before = confidence
		}
		samples += float64(code.CoreSamples() + d.rows*w.lift)
		d.Release()
	}
	seconds, capacity := time.Since(start).Seconds(), math.Log2(1+snrAt(code, rows, w.beta))/2
	return figures{
		1e3 * seconds / iterations, 1e-6 * samples / seconds, iterations / float64(len(frames)),
		decoded * float64(code.KeyBits()-code.CoreRank()) / samples / capacity,
	}
}

func (w *workload) runYardstick(b *testing.B, path string) figures {
	arguments := fmt.Sprintln(w.file, w.lift, w.rate, w.beta, 64, w.frames, w.limit, w.growth)
	output, err := exec.CommandContext(b.Context(), path, strings.Fields(arguments)...).Output()
	check(b, err)
	fields := strings.Fields(string(output))
	value := func(name string) float64 {
		i := slices.Index(fields, name)
		if i < 0 || i == len(fields)-1 {
			b.Fatalf("the yardstick did not print %s: %s", name, output)
		}
		return must(strconv.ParseFloat(fields[i+1], 64))
	}
	return figures{value("ms_per_iteration"), value("msamples_per_s"), value("iterations"), value("net_efficiency")}
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// BenchmarkYardstick reports speed over that of the C decoder that CROSSROT_YARDSTICK names, as
// medians of interleaved rounds; -benchtime 5x runs five. The two sides draw different noise.
func BenchmarkYardstick(b *testing.B) {
	path := os.Getenv("CROSSROT_YARDSTICK")
	if path == "" {
		b.Skip("CROSSROT_YARDSTICK does not name a yardstick binary")
	}
	for _, w := range workloads {
		b.Run(w.name, func(b *testing.B) {
			frames := w.draw(b, w.frames)
			rounds := map[string][]float64{}
			for b.Loop() {
				theirs, ours := w.runYardstick(b, path), w.run(b, frames, Options{})
				for unit, value := range map[string]float64{
					"x-per-iteration": theirs.msPerIteration / ours.msPerIteration,
					"x-samples/s":     ours.msamplesPerSecond / theirs.msamplesPerSecond,
					"efficiency":      ours.efficiency, "yardstick-efficiency": theirs.efficiency,
					"iterations": ours.iterations, "yardstick-iterations": theirs.iterations,
					"Msamples/s": ours.msamplesPerSecond,
				} {
					rounds[unit] = append(rounds[unit], value)
				}
			}
			for unit, values := range rounds {
				b.ReportMetric(median(values), unit)
			}
		})
	}
}

// BenchmarkKernels reports each kernel's speed, and its share of the fastest one's in the same round.
func BenchmarkKernels(b *testing.B) {
	for _, w := range workloads {
		for _, k := range append(kernel.Available(), float64Kernel) {
			b.Run(w.name+"/"+string(k), func(b *testing.B) {
				frames := w.draw(b, 1)
				var times, shares []float64
				for b.Loop() {
					fastest, this := w.run(b, frames, Options{}), w.run(b, frames, Options{Kernel: string(k)})
					times, shares = append(times, this.msPerIteration), append(shares, fastest.msPerIteration/this.msPerIteration)
				}
				b.ReportMetric(median(times), "ms/iteration")
				b.ReportMetric(median(shares), "x-fastest")
			})
		}
	}
}

func BenchmarkSyndromes(b *testing.B) {
	for _, c := range [][2]int{{DefaultLift, 1567}, {DefaultLift, 127}, {MinLift, 1567}} {
		b.Run(fmt.Sprintf("lift-%d/rows-%d", c[0], c[1]), func(b *testing.B) {
			code, rows := must(Family().Lift(c[0])), c[1]
			key := randomBits(seeded(1), code.KeyBits())
			core, extension := make([]byte, bitvec.Bytes(code.CoreChecks())), make([]byte, bitvec.Bytes(rows*code.Lift()))
			for b.Loop() {
				check(b, code.CoreSyndrome(core, key))
				check(b, code.ExtensionParities(extension, key, 0, rows))
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*(code.CoreSamples()+rows*code.Lift())), "ns/sample")
		})
	}
}
