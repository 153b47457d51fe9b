package simulate

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/crossrot/crossrot/internal/lab/chart"
	"github.com/crossrot/crossrot/internal/protocol/params"
	"github.com/crossrot/crossrot/pkg/ldpc"
	"github.com/crossrot/crossrot/pkg/reconcile"
	"github.com/crossrot/crossrot/pkg/rotation"
)

// Report is a job's setup and its points. Its JSON keys never change.
type Report struct {
	Preset        string          `json:"preset"`
	Scheme        rotation.Scheme `json:"scheme"`
	RowsFirst     bool            `json:"rows_first"`
	Dim           int             `json:"dim"`
	Code          string          `json:"code"`
	Lift          int             `json:"lift"`
	Grows         bool            `json:"grows"`
	Schedule      ldpc.Schedule   `json:"schedule"`
	Kernel        string          `json:"kernel"`
	MaxIterations int             `json:"max_iter"`
	Seed          uint64          `json:"seed"`
	Channel       string          `json:"channel,omitempty"`
	BatchSamples  int64           `json:"batch_samples,omitempty"`
	Complete      bool            `json:"complete"` // false after an interrupt
	Points        []Point         `json:"points"`

	job Job
}

// NewReport starts a report that has no points yet.
func NewReport(job Job) Report {
	s := job.Setup
	r := Report{
		Preset: s.Preset, RowsFirst: s.Rotation.Config().RowsFirst,
		Scheme: s.Rotation.Config().Scheme, Dim: s.Rotation.Config().Dim,
		Code: s.CodeName, Lift: s.Code.Lift(), Grows: s.Grows,
		Schedule: cmp.Or(s.Decoder.Schedule, ldpc.Layered), Kernel: s.Kernel,
		MaxIterations: cmp.Or(s.Decoder.MaxIterations, reconcile.DefaultMaxIterations),
		Seed:          job.Seed, Points: []Point{}, job: job,
	}
	if job.Channel != nil {
		r.Channel, r.BatchSamples = job.Channel.Name, job.Samples
	}
	return r
}

func (r Report) assumptions() string {
	frames := "frames grow, by preset " + r.Preset
	if s := r.job.Setup; !r.Grows {
		frames = fmt.Sprintf("rate %.4g, %d samples a frame", params.Rate(s.Code, s.Rows), params.Samples(s.Code, s.Rows))
	}
	if long := r.job.Setup.Long.Lift; long > 0 && (r.job.Channel == nil || r.job.Samples >= params.LongBatchSamples) {
		frames += fmt.Sprintf(", and lengthen up to lifting %d as in a long batch", long)
	}
	text := fmt.Sprintf("Code %q at lifting %d: %s.\nScheme %s, d = %d. Decoder: %s, %s, at most %d iterations a step. Seed %d.",
		r.Code, r.Lift, frames, r.Scheme, r.Dim, r.Schedule, r.Kernel, r.MaxIterations, r.Seed)
	if !r.Grows && r.job.Setup.Decoder.MaxIterations == 0 {
		text += "\nA hopeless frame is given up sooner; with --max-iter it is not."
	}
	if r.job.Channel != nil {
		text += fmt.Sprintf("\nWhole batches of %d samples, %d a point. Efficiency is over the capacity with the channel known.\nChannel: %s.",
			r.BatchSamples, r.job.Trials, r.job.Channel.Meaning())
	} else if r.Grows {
		text += "\nFrom −1.9 dB up the frames are those of whole batches, in layers."
	}
	if r.RowsFirst {
		text += "\nRows are rotated before columns."
	}
	if r.Scheme.DisclosesKey() {
		text += "\nThis scheme discloses every key bit, so its net efficiency is 0."
	}
	return text
}

// Chart draws the net efficiency, or a fixed rate's error rates, against the SNR or against β.
func (r Report) Chart(againstBeta bool) chart.Chart {
	c := chart.Chart{Note: r.assumptions(), X: chart.Axis{Label: "SNR (dB)"}}
	x := func(p Point) float64 { return p.SNRdB }
	if againstBeta {
		c.X.Label, x = "Efficiency β", func(p Point) float64 { return p.Beta }
	}
	points := slices.SortedFunc(slices.Values(r.Points), func(a, b Point) int { return cmp.Compare(x(a), x(b)) })
	if r.Grows {
		c.Title, c.Y.Label = "Net efficiency, with 95 % confidence intervals", "Net efficiency"
		c.Series = []chart.Series{{Points: chart.Points(points, func(p Point) chart.Point {
			low, high := p.NetEfficiencyInterval()
			return chart.Point{X: x(p), Y: p.NetEfficiency, Low: low, High: high}
		})}}
		return c
	}
	c.Title, c.Y = "Error rates, with the FER's 95 % confidence intervals", chart.Axis{Label: "Error rate"}
	c.Y.Log = slices.ContainsFunc(points, func(p Point) bool { return p.FER > 0 })
	fer := func(p Point) chart.Point { return chart.Point{X: x(p), Y: p.FER, Low: p.FERLow, High: p.FERHigh} }
	ber := func(p Point) chart.Point { return chart.Point{X: x(p), Y: p.BER} }
	c.Series = []chart.Series{{Name: "FER", Points: chart.Points(points, fer)}, {Name: "BER", Points: chart.Points(points, ber)}}
	return c
}

// Table is a report's text in pieces, so that each point can be shown as soon as it is measured.
type Table struct {
	Head, Foot string
	Row        func(Point) string
}

// Text is the table for people.
func (r Report) Text() Table {
	const columns = "%7s %7s %7s %7s %15s %8s %7s %6s %15s %8s %8s %8s\n"
	f := fmt.Sprintf
	return Table{
		Head: f("%s\n\n"+columns, r.assumptions(),
			"SNR dB", "β", "frames", "FER", "95 % interval", "BER", "iter.", "grown", "net efficiency", "B/sample", "MS/s", "seconds"),
		Row: func(p Point) string {
			return f(columns, f("%.2f", p.SNRdB), f("%.4f", p.Beta), f("%d", p.Frames), f("%.3g", p.FER), f("%.2g–%.2g", p.FERLow, p.FERHigh),
				f("%.2g", p.BER), f("%.1f", p.MeanIterations), f("%.2f", p.MeanGrowthSteps),
				f("%.4f ± %.4f", p.NetEfficiency, p.NetEfficiencyError),
				f("%.3f", p.BytesPerSample), f("%.3g", p.DecodeSpeed/1e6), f("%.2f", p.Seconds))
		},
		Foot: "\ngrown: steps a frame, after its first. MS/s: million samples decoded a second, on one core.\n",
	}
}

// CSV has a column for each of a point's JSON keys. All hold numbers, so none needs quotes.
func CSV() Table {
	var keys []string
	for field := range reflect.TypeFor[Point]().Fields() {
		keys = append(keys, field.Tag.Get("json"))
	}
	return Table{Head: strings.Join(keys, ",") + "\n", Row: func(p Point) string {
		var cells []string
		for _, value := range reflect.ValueOf(p).Fields() {
			cells = append(cells, fmt.Sprint(value))
		}
		return strings.Join(cells, ",") + "\n"
	}}
}
