// Package predict tabulates and draws the key rates that pkg/keyrate computes.
package predict

import (
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/crossrot/crossrot/internal/lab/chart"
	"github.com/crossrot/crossrot/internal/protocol/plan"
	"github.com/crossrot/crossrot/pkg/keyrate"
)

// Job is a system, and the fibre to predict it on.
type Job struct {
	System keyrate.System
	// Modulation says in words how the system's modulation variance is chosen.
	Modulation string
	Fibre      keyrate.Fibre
	// Distances are in km. If there are none, they run from 0 to the reach.
	Distances []float64
	// SymbolRate, if positive, gives the rates in bit/s too.
	SymbolRate float64
}

// Point is the prediction for one channel, in bits per symbol.
type Point struct {
	DistanceKm        *float64 `json:"distance_km,omitempty"`
	Transmittance     float64  `json:"transmittance"`
	ExcessNoise       float64  `json:"xi"`
	Variance          float64  `json:"va"`
	SNRdB             float64  `json:"snr_db"`
	MutualInformation float64  `json:"i_ab"`
	Holevo            float64  `json:"holevo"`
	Penalty           float64  `json:"delta"`
	KeyRate           float64  `json:"key_rate"`
	BitsPerSecond     float64  `json:"key_bits_per_second,omitempty"`
	// BeyondCode says that the SNR is lower than the default code reaches.
	BeyondCode bool `json:"beyond_code,omitempty"`
	*Block
}

// Block is the prediction for a key block, under the keys of distill's report.
type Block struct {
	Dim        int     `json:"dim"`
	Layers     int     `json:"layers"`
	Efficiency float64 `json:"net_efficiency"`
	SecretBits int64   `json:"secret_bits"`
	Status     string  `json:"status"`
}

// Report is a job's result. Its JSON keys never change.
type Report struct {
	Point                   // the only channel, or the first distance
	ReachKm        *float64 `json:"reach_km,omitempty"`
	ReachesFurther bool     `json:"reaches_further,omitempty"` // the search ended before the key did
	Points         []Point  `json:"points,omitempty"`

	job Job
}

// OneChannel predicts the rate at a transmittance, with the fibre's excess noise.
func (j Job) OneChannel(transmittance float64) (Report, error) {
	point, err := j.point(keyrate.Channel{Transmittance: transmittance, ExcessNoise: j.Fibre.ExcessNoise})
	return Report{Point: point, job: j}, err
}

// Along predicts the reach, and the rates at the job's distances.
func (j Job) Along() (r Report, err error) {
	reach, err := j.System.Reach(j.Fibre)
	if err != nil {
		return r, err
	}
	r = Report{ReachKm: new(min(reach, keyrate.MaxLossDB/j.Fibre.LossDBPerKm)), ReachesFurther: math.IsInf(reach, 1), job: j}
	if len(j.Distances) == 0 {
		j.Distances = roundDistances(*r.ReachKm)
	}
	if r.Points, err = j.pointsAt(j.Distances); err == nil {
		r.Point = r.Points[0]
	}
	return r, err
}

// roundDistances runs from 0 up to reach in at most 20 steps of 1, 2 or 5 times a power of ten.
func roundDistances(reach float64) []float64 {
	step := 1.0
	for i := 0; reach > 20*step; i++ {
		step *= []float64{2, 2.5, 2}[i%3]
	}
	var distances []float64
	for km := 0.0; km <= reach; km += step {
		distances = append(distances, km)
	}
	return distances
}

func (j Job) pointsAt(distances []float64) ([]Point, error) {
	points := make([]Point, len(distances))
	for i, km := range distances {
		if !(km >= 0) {
			return nil, fmt.Errorf("a distance is %g km: it must be 0 or more", km)
		}
		var err error
		if points[i], err = j.point(j.Fibre.At(km)); err != nil {
			return nil, fmt.Errorf("at %g km: %w", km, err)
		}
		points[i].DistanceKm = &km
	}
	return points, nil
}

func (j Job) point(c keyrate.Channel) (Point, error) {
	r, err := j.System.Rate(c)
	p := Point{
		Transmittance: c.Transmittance, ExcessNoise: c.ExcessNoise,
		Variance: r.ModulationVariance, SNRdB: 10 * math.Log10(r.SNR),
		MutualInformation: r.MutualInformation, Holevo: r.Holevo, Penalty: r.Penalty,
		KeyRate: r.KeyRate, BitsPerSecond: r.KeyRate * j.SymbolRate,
	}
	p.BeyondCode = p.SNRdB < plan.LowestRepeatedSNRdB
	if b := r.Block; j.System.KeyBlock != nil {
		p.Block = &Block{Dim: b.Dim, Layers: b.Layers, Efficiency: b.Efficiency, SecretBits: b.SecretBits, Status: b.Status}
	}
	return p, err
}

func (j Job) beyondCode(km float64) bool {
	p, err := j.point(j.Fibre.At(km))
	return err == nil && p.BeyondCode
}

// codeReach is the distance, short of far, at which the SNR gets too low for the code.
func (j Job) codeReach(far float64) (km float64) {
	for step := far / 2; step > 0.01; step /= 2 {
		if !j.beyondCode(km + step) {
			km += step
		}
	}
	return km
}

// Print writes the assumptions, the rows with tabs between their cells, and the conclusion.
func (r Report) Print(w io.Writer) {
	fmt.Fprintf(w, "%s\n\n", r.assumptions())
	marked := false
	for i, row := range r.Rows(5) {
		if i > 0 && r.points()[i-1].BeyondCode {
			row[len(row)-1], marked = row[len(row)-1]+" *", true
		}
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	fmt.Fprintf(w, "\n%s.\n", r.conclusion())
	if marked {
		fmt.Fprintf(w, "* Below the %g dB that crossrot's code reaches down to, so it gives no key there.\n", plan.LowestRepeatedSNRdB)
	}
}

func (r Report) points() []Point {
	if r.Points == nil {
		return []Point{r.Point}
	}
	return r.Points
}

// Rows returns the JSON keys that apply, and then a row for each point.
// Numbers have the given digits, or all for −1.
func (r Report) Rows(digits int) [][]string {
	points := r.points()
	rows := make([][]string, 1+len(points))
	s := r.job.System
	unused := map[string]bool{
		"beyond_code": true, "distance_km": r.ReachKm == nil, "delta": s.FiniteSize == nil && s.KeyBlock == nil, "key_bits_per_second": r.job.SymbolRate == 0,
	}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Point]()) {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if ofBlock := len(field.Index) > 1; field.Anonymous || unused[key] || ofBlock && s.KeyBlock == nil {
			continue
		}
		rows[0] = append(rows[0], key)
		for i, p := range points {
			rows[1+i] = append(rows[1+i], cell(reflect.Indirect(reflect.ValueOf(p).FieldByIndex(field.Index)), digits))
		}
	}
	return rows
}

func cell(value reflect.Value, digits int) string {
	if value.CanFloat() {
		return strconv.FormatFloat(value.Float(), 'g', digits, 64)
	}
	return fmt.Sprint(value)
}

func (r Report) assumptions() string {
	s, trust, block := r.job.System, "Trusted", "Asymptotic"
	if s.Detector.Untrusted {
		trust = "Untrusted"
	}
	if f := s.FiniteSize; f != nil {
		block = fmt.Sprintf("Blocks of %g key and %g estimation symbols, ε = %g", f.KeySymbols, f.EstimationSymbols, f.Epsilon)
	}
	if b := s.KeyBlock; b != nil {
		block = fmt.Sprintf("Key blocks of %g samples, recordings of %g, ε = %g", float64(b.Samples), b.RecordingSamples, b.Epsilon)
	}
	beta := fmt.Sprintf("β = %g", s.Efficiency)
	if s.Efficiency == 0 {
		beta = "crossrot's own β"
	}
	text := fmt.Sprintf("%s %s detector, η = %g, v_el = %g; %s; %s, FER = %g.\n%s.",
		trust, s.Detector.Detection, s.Detector.Efficiency, s.Detector.ElectronicNoise, r.job.Modulation, beta, s.FrameErrorRate, block)
	if r.ReachKm == nil {
		return text
	}
	text += fmt.Sprintf("\nFibre of %g dB/km, ξ = %g at its input", r.job.Fibre.LossDBPerKm, r.job.Fibre.ExcessNoise)
	if r.job.Fibre.NoisePerKm > 0 {
		text += fmt.Sprintf(" plus %g a km beyond %g km", r.job.Fibre.NoisePerKm, r.job.Fibre.NoiseFromKm)
	}
	return text + "."
}

func (r Report) conclusion() string {
	switch {
	case r.ReachKm == nil && r.KeyRate > 0 && r.Block != nil:
		return fmt.Sprintf("A key block gives %d secret bits", r.SecretBits)
	case r.ReachKm == nil && r.KeyRate > 0:
		return fmt.Sprintf("The key rate is %.5g bits per symbol", r.KeyRate)
	case r.ReachKm == nil:
		return "There is no key"
	case *r.ReachKm > 0 && r.job.beyondCode(*r.ReachKm):
		return fmt.Sprintf("The formula gives key further, but crossrot's code reaches %.0f km", r.job.codeReach(*r.ReachKm))
	case r.ReachesFurther:
		return fmt.Sprintf("The reach is beyond %.0f km (%d dB)", *r.ReachKm, keyrate.MaxLossDB)
	case *r.ReachKm == 0:
		return "There is no key at any distance"
	default:
		return fmt.Sprintf("The reach is %.1f km", *r.ReachKm)
	}
}

// Draw plots the rate from 0 km to the reach or the furthest distance asked for, and marks those distances.
func (r Report) Draw(path string) error {
	end := *r.ReachKm
	if len(r.job.Distances) > 1 {
		end = min(end, slices.Max(r.job.Distances))
	}
	distances := make([]float64, 300)
	for i := range distances {
		distances[i] = end * (float64(i) + 0.9) / float64(len(distances)) // the rate at the reach itself is 0
	}
	curve, err := r.job.pointsAt(slices.Insert(distances, 0, 0))
	if err != nil {
		return err
	}
	unit, scale := "bits per symbol", 1.0
	if r.job.SymbolRate > 0 {
		unit, scale = "bit/s", r.job.SymbolRate
	}
	at := func(p Point) chart.Point { return chart.Point{X: *p.DistanceKm, Y: p.KeyRate * scale} }
	return chart.Chart{
		Title: r.conclusion(),
		Note:  r.assumptions(),
		X:     chart.Axis{Label: "Distance (km)"},
		Y:     chart.Axis{Label: "Secret key rate (" + unit + ")", Log: true},
		Series: []chart.Series{
			{Group: "key rate", Style: chart.Line, Points: chart.Points(curve, at)},
			{Group: "key rate", Style: chart.Markers, Points: chart.Points(r.Points, at)},
		},
	}.Save(path)
}
