package intake

import (
	"errors"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/crossrot/crossrot/internal/protocol/condition"
	_ "github.com/crossrot/crossrot/internal/testutil/seeded"
)

// counting is an intake whose client gives 0, 1, 2, … up to end. Each sample is charged half a bit.
type counting struct {
	*Intake
	end     int
	lengths []int
}

func newCounting(end int, maxUnspent int64) *counting {
	c := &counting{end: end, Intake: New(Options{Condition: func(dst []float32, raw []float64) (condition.Charge, error) {
		for i, v := range raw {
			dst[i] = float32(v)
		}
		clear(raw)
		return condition.Charge{Shared: float64(len(raw)) / 2}, nil
	}})}
	c.MaxHeld = maxUnspent
	return c
}

func samplesOf(loan *Loan) []float32 {
	samples := make([]float32, loan.Length)
	for piece := range loan.Prefetched() {
		loan.Copy(samples, piece)
	}
	return samples
}

// feed reads for as long as the intake has a buffer.
func (c *counting) feed() {
	for buffer := c.Buffer(); len(buffer) > 0; buffer = c.Buffer() {
		count := min(len(buffer), c.end-int(c.Samples()))
		for i := range count {
			buffer[i] = float64(int(c.Samples()) + i)
		}
		stretch := c.Cut(count, count < len(buffer))
		_ = stretch.Prepare() // the conditioner never fails
		c.lengths = append(c.lengths, len(stretch.Samples))
		c.Append(stretch)
	}
}

// take does all that a Take waits for.
func (c *counting) take(start, samples int) (loan *Loan, err error) {
	for loan == nil && err == nil {
		c.feed()
		for _, stretch := range c.Unrecorded() {
			stretch.Recorded()
		}
		loan, err = c.Take(int64(start), samples)
	}
	return loan, err
}

func TestNoStretchIsShortAndNoSampleLost(t *testing.T) {
	for total, want := range map[int][]int{
		5: {5}, MaxStretchSamples - 1: {MaxStretchSamples - 1}, MaxStretchSamples: {StretchSamples, StretchSamples / 2},
		3*StretchSamples + 1: {StretchSamples, StretchSamples, StretchSamples + 1},
	} {
		c := newCounting(total, math.MaxInt64)
		loan, err := c.take(0, total)
		if err != nil || !slices.Equal(c.lengths, want) {
			t.Fatalf("%d samples were cut into %v, want %v: %v", total, c.lengths, want, err)
		}
		for i, v := range samplesOf(loan) {
			if v != float32(i) {
				t.Fatalf("sample %d is %v", i, v)
			}
		}
		c.Close()
	}
}

// small has three stretches of ten samples.
func small() *counting {
	c := newCounting(0, math.MaxInt64)
	for start := 0; start < 30; start += 10 {
		s := &Stretch{Charge: condition.Charge{Shared: 5}, Last: start == 20}
		for i := range 10 {
			s.Samples = append(s.Samples, float32(start+i))
		}
		c.Append(s)
	}
	return c
}

func TestNoSampleIsGivenTwice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c, given := small(), map[int]bool{}
		defer c.Close()
		for {
			start, length := rapid.IntRange(-1, 30).Draw(t, "start"), rapid.IntRange(1, 12).Draw(t, "length")
			fresh := start >= 0 && start+length <= 30
			for i := range length {
				fresh = fresh && !given[start+i]
				given[start+i] = true
			}
			loan, err := c.take(start, length)
			if fresh != (err == nil) {
				t.Fatalf("fresh is %v, but the error %v", fresh, err)
			}
			if err != nil {
				return
			}
			if got := samplesOf(loan); got[0] != float32(start) || got[length-1] != float32(start+length-1) || math.Abs(loan.SharedBits()-float64(length)/2) > 1e-9 {
				t.Fatalf("got %v with %v bits", got, loan.SharedBits())
			}
			c.Return(loan)
		}
	})
}

func TestSamplesStayUntilAllTheirStretchesAreRecorded(t *testing.T) {
	c := small()
	if due := c.Unrecorded(); due != nil {
		t.Errorf("%d stretches are to be recorded before any is needed", len(due))
	}
	_, _ = c.Take(8, 4)
	due := c.Unrecorded()
	for _, stretch := range due {
		if loan, err := c.Take(8, 4); loan != nil || err != nil || c.Unrecorded() != nil {
			t.Fatalf("got %v, %v, or a stretch is named again", loan, err)
		}
		stretch.Recorded()
	}
	if loan, _ := c.Take(8, 4); len(due) != 2 || loan == nil {
		t.Errorf("after %d records: %v", len(due), loan)
	}
}

func TestAStretchIsWipedAfterItsLastLoan(t *testing.T) {
	c := small()
	first, _ := c.take(0, 5)
	second, _ := c.take(5, 5)
	samples := first.Window[0].Samples
	if c.Return(second); samples[4] != 4 {
		t.Error("samples on loan were wiped")
	}
	if c.Return(first); slices.Max(samples) != 0 {
		t.Error("the samples were not wiped")
	}
}

func TestItReadsOnlyALittleAheadAndLetsGo(t *testing.T) {
	c := newCounting(math.MaxInt32, 8*StretchSamples)
	loan, _ := c.take(0, 2*StretchSamples)
	if c.Return(loan); len(c.lengths) != 3 || len(c.stretches) != 1 {
		t.Errorf("read %d stretches and holds %d", len(c.lengths), len(c.stretches))
	}
	for _, start := range []int64{20 * StretchSamples, math.MaxInt64 - 1} {
		if _, err := c.Take(start, 1); !errors.Is(err, ErrTooFar) {
			t.Errorf("sample %d: %v", start, err)
		}
	}
}

// The marks of spent samples depend on the stretches.
func TestAnAnnouncedLengthChangesNoStretch(t *testing.T) {
	for _, end := range []int{5, StretchSamples, MaxStretchSamples - 1, MaxStretchSamples, 2 * StretchSamples, StretchSamples + MaxStretchSamples, 3*StretchSamples + 7} {
		unknown, announced := newCounting(end, unbounded), newCounting(end, unbounded)
		announced.options.Announced = int64(end)
		if promised := announced.Promised(); promised > int64(end) || unknown.Promised() > 0 {
			t.Errorf("%d of %d samples are promised", promised, end)
		}
		var samples [2][]float32
		for i, c := range []*counting{unknown, announced} {
			loan, err := c.take(0, end)
			if err != nil {
				t.Fatal(err)
			}
			samples[i] = samplesOf(loan)
			c.Close()
		}
		if !slices.Equal(unknown.lengths, announced.lengths) || !slices.Equal(samples[0], samples[1]) {
			t.Errorf("%d samples are cut into %v, but %v when announced; or they differ", end, unknown.lengths, announced.lengths)
		}
	}
}
