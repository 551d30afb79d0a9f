package bench

import (
	"fmt"
	"html/template"
	"math"
	"strconv"

	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/stats"
)

// Report is what a benchmark has found.
type Report struct {
	// Data is all of it, to be encoded as one JSON object.
	Data any
	// Method says in a few paragraphs what was done, and which parts are inputs or models.
	Method  []string
	Tables  []Table
	Figures []Figure
	// Measures are the results that others have published too.
	Measures []Measure
	// Failures lists the promises of tsnforge that the run has found broken.
	Failures []string
}

// Table is for people to read. Its first row has the headings.
type Table struct {
	Title string
	Rows  [][]string
}

// Figure is a plot. Its name is unique within the report, and fit for a file.
type Figure struct {
	Name string
	SVG  []byte
}

// Measure is one quantity of one thing.
type Measure struct {
	Quantity, Of string
	Estimate
}

// Estimate is a value with its 95% interval. Where it has none, all three are equal.
type Estimate struct {
	Mean float64 `json:"mean"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// Format writes it with so many digits after the point, or with none from 1,000 on. An interval that would not show is left out.
func (e Estimate) Format(digits int) string {
	if e.Mean >= 1000 {
		digits = 0
	}
	mean, low, high := fixed(e.Mean, digits), fixed(e.Low, digits), fixed(e.High, digits)
	if low == high {
		return mean
	}
	return fmt.Sprintf("%s (%s–%s)", mean, low, high)
}

func (e Estimate) at(x float64) chart.Sample {
	return chart.Sample{X: x, Y: e.Mean, Low: max(e.Low, 0), High: e.High}
}

func exact[N int | int64 | float64](value N) Estimate { return around(float64(value), 0) }

func around(mean, margin float64) Estimate { return Estimate{mean, mean - margin, mean + margin} }

func meanOf(samples []float64) Estimate {
	var sum, squares float64
	for _, sample := range samples {
		sum, squares = sum+sample, squares+sample*sample
	}
	return around(sum/float64(max(len(samples), 1)), stats.Margin(len(samples), sum, squares))
}

// ratioOf is the geometric mean, whose interval cannot reach below zero.
func ratioOf(ratios []float64) Estimate {
	logarithms := make([]float64, len(ratios))
	for i, ratio := range ratios {
		logarithms[i] = math.Log(ratio)
	}
	e := meanOf(logarithms)
	return Estimate{math.Exp(e.Mean), math.Exp(e.Low), math.Exp(e.High)}
}

func percentOf(hits, trials int) Estimate {
	low, high := stats.Interval(hits, trials)
	return Estimate{100 * float64(hits) / float64(max(trials, 1)), 100 * low, 100 * high}
}

func (r *Report) measure(quantity, of string, e Estimate) {
	r.Measures = append(r.Measures, Measure{quantity, of, e})
}

func (r *Report) explain(format string, args ...any) {
	r.Method = append(r.Method, fmt.Sprintf(format, args...))
}

func (r *Report) draw(name string, figure template.HTML) {
	r.Figures = append(r.Figures, Figure{name, chart.File(figure)})
}

// drawBelow adds a whole SVG file, below a heading.
func (r *Report) drawBelow(name, heading string, file []byte) {
	r.draw(name, chart.Stack(chart.Text(heading), template.HTML(file)))
}

// require notes a failure unless the promise holds.
func (r *Report) require(holds bool, format string, args ...any) {
	if !holds {
		r.Failures = append(r.Failures, fmt.Sprintf(format, args...))
	}
}

// tabulate adds a table with a row for each record.
func tabulate[T any](r *Report, title string, headings []string, records []T, row func(T) []any) {
	table := Table{title, [][]string{headings}}
	for _, record := range records {
		var cells []string
		for _, value := range row(record) {
			cells = append(cells, fmt.Sprint(value))
		}
		table.Rows = append(table.Rows, cells)
	}
	r.Tables = append(r.Tables, table)
}

func fixed(value float64, digits int) string { return strconv.FormatFloat(value, 'f', digits, 64) }
