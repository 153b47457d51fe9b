package faults

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/crossrot/crossrot/internal/testutil/chaos"
)

var (
	peakSamples = flag.Float64("peak-samples", 0, "measure peak memory on a batch of so many samples")
	soak        = flag.Duration("soak", 0, "watch memory and goroutines for so long")
	soakCores   = flag.Float64("soak-cores", 0.2, "the mean load of -soak")
	rttSeconds  = flag.Float64("rtt-seconds", 0, "compare throughput with and without delay, on batches of about so many seconds")
	rttPairs    = flag.Int("rtt-pairs", 3, "pairs of batches for -rtt-seconds")
)

// deployment is both daemons at their defaults, under TLS.
type deployment struct {
	t     *testing.T
	dir   string
	sides [2]*process
	link  *chaos.Wire
}

func deploy(t *testing.T) *deployment {
	d := &deployment{t: t, dir: t.TempDir()}
	must(t, crossrot(t, "certs", "--out", d.dir).Run())
	start := func(role, link string) *process {
		return startProcess(t, role, "--tls", filepath.Join(d.dir, role), "--state-dir", t.TempDir(),
			"--listen=127.0.0.1:0", "--metrics=127.0.0.1:0", "--link", link)
	}
	d.sides[0] = start("alice", "127.0.0.1:0")
	d.link = chaos.NewWire(t, d.sides[0].at.Link)
	d.sides[1] = start("bob", d.link.Address())
	return d
}

// run has feed submit one batch, and returns what it printed and the processor time that it took.
func (d *deployment) run(samples float64, channel string) ([]byte, time.Duration) {
	cmd := crossrot(d.t, "feed", "--batches=1", fmt.Sprintf("--samples=%.0f", samples), channel,
		"--alice-to", d.sides[0].at.Listen, "--alice-tls", filepath.Join(d.dir, "alice-client"),
		"--bob-to", d.sides[1].at.Listen, "--bob-tls", filepath.Join(d.dir, "bob-client"))
	output, err := cmd.CombinedOutput()
	if err != nil {
		d.t.Fatalf("%v: %s", err, output)
	}
	return output, cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
}

// feed returns a batch's throughput in samples a second, and its net efficiency.
func (d *deployment) feed(samples, snrDB float64) (throughput, efficiency float64) {
	output, _ := d.run(samples, fmt.Sprint("--snr-db=", snrDB))
	return 1e6 * d.number(`([\d.]+) million samples a second`, output), d.number(`net efficiency ([\d.]+)`, output)
}

func (d *deployment) number(pattern string, text []byte) float64 {
	match := regexp.MustCompile(pattern).FindSubmatch(text)
	if match == nil {
		d.t.Fatalf("no %q in %s", pattern, text)
	}
	value, err := strconv.ParseFloat(string(match[1]), 64)
	must(d.t, err)
	return value
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func TestPeakMemory(t *testing.T) {
	if *peakSamples == 0 {
		t.Skip("needs -peak-samples")
	}
	d := deploy(t)
	_, efficiency := d.feed(*peakSamples, -15.4)
	for _, p := range d.sides {
		text, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
		must(t, err)
		peakMiB := d.number(`VmHWM:\s+(\d+) kB`, text) / 1024
		t.Logf("%s: peak RSS %.0f MiB; net efficiency %.4f", p.args[0], peakMiB, efficiency)
		if peakMiB >= 1024 {
			t.Errorf("%s is over 1 GiB", p.args[0])
		}
	}
}

// soakBatches are one cycle. Each must give more bits a sample than its least: only layers give more than one.
var soakBatches = []struct {
	channel, bits  string
	samples, least float64
}{
	{"--snr-db=-15.4", "key bits", 2e6, 0},
	{"--snr-db=-4.9", "key bits", 2e6, 0},
	{"--snr-db=10", "key bits", 5e5, 1},
	{"--distance=1", "secret bits", 2e6, 0},
}

// TestSoak compares the run's last third with its middle one, by when pools and caches are full.
func TestSoak(t *testing.T) {
	if *soak == 0 {
		t.Skip("needs -soak")
	}
	slack := map[string]float64{
		"go_goroutines": 2, "process_open_fds": 2, "process_resident_memory_bytes": 20 << 20, "go_memstats_next_gc_bytes": 20 << 20,
	}
	d := deploy(t)
	series := [2]map[string][]float64{{}, {}}
	var batches int
	var clients, busy time.Duration
	began := time.Now()
	for ; time.Since(began) < *soak || batches < 3*len(soakBatches) || batches%len(soakBatches) > 0; batches++ {
		if batches%5 == 0 {
			time.AfterFunc(150*time.Millisecond, d.link.Cut)
		}
		b := soakBatches[batches%len(soakBatches)]
		samples := b.samples * (1 + 0.15*float64(batches%7))
		output, took := d.run(samples, b.channel)
		if d.number(`(\d+) `+b.bits, output) <= b.least*samples {
			t.Fatalf("too few %s with %s: %s", b.bits, b.channel, output)
		}
		clients += took
		busy = clients
		for _, p := range d.sides {
			busy += time.Duration(chaos.Metric(t, p.at.Metrics, "process_cpu_seconds_total") * float64(time.Second))
		}
		time.Sleep(max(200*time.Millisecond, time.Duration(float64(busy) / *soakCores)-time.Since(began)))
		for side, p := range d.sides {
			for name := range slack {
				series[side][name] = append(series[side][name], chaos.Metric(t, p.at.Metrics, name))
			}
		}
	}
	t.Logf("the daemons and their clients took %.2f of a core", busy.Seconds()/time.Since(began).Seconds())
	// Each third has whole cycles, since the kinds of batch leave different heaps.
	third := batches / len(soakBatches) / 3 * len(soakBatches)
	for side, p := range d.sides {
		for name, values := range series[side] {
			first, middle, last := median(values[:third]), median(values[third:2*third]), median(values[batches-third:])
			t.Logf("%s %s over %d batches: %.0f, %.0f, %.0f", p.args[0], name, batches, first, middle, last)
			if last > middle+slack[name] {
				t.Errorf("%s: %s grows", p.args[0], name)
			}
		}
	}
}

// TestRoundTrip interleaves its batches, and passes both kinds through the same relay.
func TestRoundTrip(t *testing.T) {
	if *rttSeconds == 0 {
		t.Skip("needs -rtt-seconds")
	}
	for _, snrDB := range []float64{-15.4, -4.9} {
		t.Run(fmt.Sprint(snrDB, " dB"), func(t *testing.T) {
			d := deploy(t)
			warm, _ := d.feed(1e7, snrDB)
			var ratios []float64
			for range *rttPairs {
				d.link.SetRoundTrip(0)
				near, nearEfficiency := d.feed(warm**rttSeconds, snrDB)
				d.link.SetRoundTrip(20 * time.Millisecond)
				far, farEfficiency := d.feed(warm**rttSeconds, snrDB)
				t.Logf("loopback %.3g samples a second at efficiency %.4f; with 20 ms %.3g at %.4f", near, nearEfficiency, far, farEfficiency)
				ratios = append(ratios, far/near)
			}
			if t.Logf("median ratio %.2f", median(ratios)); median(ratios) < 0.8 {
				t.Error("20 ms cost more than 20 %")
			}
		})
	}
}
