package bench

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/topo"
)

type table1Data struct {
	Rows   []methodRecord    `json:"rows"`
	Growth []bandwidthRecord `json:"growth"`
	// Broken counts the flows that raise an alarm if passports are added without a new schedule.
	Broken int `json:"flows_broken_by_passports"`
}

type methodRecord struct {
	Method  string `json:"method"`
	Alarmed int    `json:"alarmed"`
	// Success is with the method's own timestamps, and Ideal with exact ones.
	Success   Estimate  `json:"success_percent"`
	Ideal     Estimate  `json:"success_with_exact_timestamps_percent"`
	Bandwidth topo.Rate `json:"bandwidth_bps"`
	Error     Estimate  `json:"modelled_hop_error_us"`
}

type bandwidthRecord struct {
	Method    string    `json:"method"`
	Flows     int       `json:"flows"`
	Bandwidth topo.Rate `json:"bandwidth_bps"`
}

func telemetryNames() []string { return []string{"probing", "passport", "plain postcard"} }

// telemetriesOn returns them in the order of their names.
func telemetriesOn(ctx context.Context, bed *campaign.Testbed, seed int64) ([]telemetry, error) {
	probes, probesErr := newProbing(bed, seed)
	passports, err := newPassports(ctx, bed.Timetable().Plan, seed)
	return []telemetry{probes, passports, hopStamps{bed, false}}, cmp.Or(probesErr, err)
}

func runTable1(ctx context.Context, s Settings) (*Report, error) {
	var data table1Data
	cases := sized(s, 1200, 150)
	t, err := newTrial(ctx, s, configuration{"ring6", 30})
	for flows := 5; err == nil && flows <= t.Flows; flows += 5 {
		err = data.addGrowth(ctx, configuration{t.Topology, flows}, s.Seed)
	}
	if err == nil {
		err = data.addMethods(ctx, t, cases)
	}
	if err != nil {
		return nil, err
	}

	r := &Report{Data: data}
	r.explain("Each method runs in the simulator on %v, through %d cases, and watches for %v from the first alarm. The paper gives neither "+
		"its configuration nor how its baselines name a switch, so these are ours.", t.configuration, cases, telemetryWatch)
	r.explain("probing sends %d bytes of best effort along each flow's route in each period, and an echo back when that is due. It names the "+
		"switch whose port most of the changed round trips cross. A passport adds %d bytes to a frame for each switch, and is lost with it. That "+
		"takes a new schedule: on the old one %d of the %d flows raise an alarm. A plain postcard has %d bytes, and is sent for every frame at every "+
		"switch. Both name the first switch on an alarmed flow that holds its frames for another time than planned, or whose postcards are missing. "+
		"bayes and replay are as in table3, where timestamps are exact.", probeSize, stampSize, data.Broken, t.Flows, postcardSize)
	r.explain("Model: the errors of timestamps are drawn, not simulated, and none of their parameters is fitted. In software, which the three "+
		"baselines use, %v. In hardware, %v.", softwareStamps(), hardwareStamps())
	data.present(r)
	return r, nil
}

func rateOf(g gathering) topo.Rate {
	return topo.Rate(8 * int64(g.size()) * int64(time.Second/telemetryWatch))
}

func (d *table1Data) addGrowth(ctx context.Context, c configuration, seed int64) error {
	bed, err := c.testbed(ctx, seed)
	if err != nil {
		return err
	}
	methods, err := telemetriesOn(ctx, bed, seed)
	for i := 0; i < len(methods) && err == nil; i++ {
		var healthy gathering
		if healthy, err = methods[i].watch(nil, telemetryWatch); err == nil {
			d.Growth = append(d.Growth, bandwidthRecord{telemetryNames()[i], c.Flows, rateOf(healthy)})
		}
	}
	return err
}

func (d *table1Data) addMethods(ctx context.Context, t *trial, cases int) error {
	s := t.settings
	methods, err := telemetriesOn(ctx, t.testbed, s.Seed)
	if err != nil {
		return err
	}
	for i, method := range methods {
		row, err := scoreTelemetry(ctx, s, telemetryNames()[i], method, cases)
		if err != nil {
			return err
		}
		d.Rows = append(d.Rows, row)
	}
	records, err := t.records(ctx, cases, optionsOf(diagnose.DefaultBudget, diagnose.Bayes, diagnose.Replay))
	if err != nil {
		return err
	}
	rng, errors := seeded.Stream(s.Seed, "hardware stamps", 0), make([]float64, 1000)
	for i := range errors {
		errors[i] = hardwareStamps().hopError(rng)
	}
	for _, record := range records {
		d.Rows = append(d.Rows, methodRecord{string(record.Strategy), record.Alarmed, record.percent(), record.percent(), record.Bandwidth, meanError(errors)})
	}
	d.Broken, err = brokenByPassports(t.testbed.Timetable().Plan)
	return err
}

// meanError is that of their sizes, in µs.
func meanError(errors []float64) Estimate {
	sizes := make([]float64, len(errors))
	for i, e := range errors {
		sizes[i] = math.Abs(e) / float64(time.Microsecond)
	}
	return meanOf(sizes)
}

func scoreTelemetry(ctx context.Context, s Settings, name string, method telemetry, cases int) (methodRecord, error) {
	type outcome struct{ alarmed, modelled, ideal bool }
	net := method.testbed().Timetable().Plan.Network
	outcomes, err := parallel.Map(ctx, cases, s.Workers, s.stage(name, cases), func(number int) (o outcome, err error) {
		c, err := method.testbed().Case(campaign.Paper, s.Seed, number)
		if err != nil || c.Outcome != campaign.Alarmed {
			return o, err
		}
		gathered, err := method.watch(c.Faults, c.FirstAlarm)
		if err != nil {
			return o, err
		}
		localizes := func(m stamping) bool {
			node, named := gathered.culprit(m, seeded.Stream(s.Seed, "stamps", number))
			return named && node == c.Faults[0].Culprit(net)
		}
		return outcome{true, localizes(softwareStamps()), localizes(stamping{})}, nil
	})
	healthy, healthyErr := method.watch(nil, telemetryWatch)
	if err = cmp.Or(err, healthyErr); err != nil {
		return methodRecord{}, err
	}
	count := func(holds func(outcome) bool) int {
		return len(outcomes) - len(slices.DeleteFunc(slices.Clone(outcomes), holds))
	}
	alarmed := count(func(o outcome) bool { return o.alarmed })
	return methodRecord{
		name, alarmed, percentOf(count(func(o outcome) bool { return o.modelled }), alarmed), percentOf(count(func(o outcome) bool { return o.ideal }), alarmed),
		rateOf(healthy), meanError(healthy.hopErrors(softwareStamps(), seeded.Stream(s.Seed, name, 0))),
	}, nil
}

func (d table1Data) present(r *Report) {
	var bars []chart.Bar
	headings := []string{"method", "alarmed", "localized, %", "with exact timestamps, %", "Mb/s", "error of a hop (model), µs"}
	tabulate(r, "The methods", headings, d.Rows, func(row methodRecord) []any {
		r.measure("localized, %", row.Method, row.Success)
		r.measure("with exact timestamps", row.Method, row.Ideal)
		r.measure("bandwidth", row.Method, exact(inMegabits(row.Bandwidth)))
		r.measure("error (model)", row.Method, row.Error)
		bars = append(bars, chart.Bar{Name: row.Method, Value: row.Error.Mean, Text: fixed(row.Error.Mean, 2), Highlight: true})
		return []any{row.Method, row.Alarmed, row.Success.Format(1), row.Ideal.Format(1), fixed(inMegabits(row.Bandwidth), 2), fixed(row.Error.Mean, 2)}
	})
	var series []chart.Series
	for _, name := range telemetryNames() {
		series = append(series, chart.Series{Name: name})
	}
	budget := chart.Series{Name: "budget"}
	for i, row := range d.Growth {
		curve := &series[i%len(series)]
		curve.Samples = append(curve.Samples, exact(inMegabits(row.Bandwidth)).at(float64(row.Flows)))
		if i%len(series) == 0 {
			budget.Samples = append(budget.Samples, exact(inMegabits(diagnose.DefaultBudget)).at(float64(row.Flows)))
		}
		if row.Flows == 10 {
			r.measure("bandwidth with 10 flows", row.Method, exact(inMegabits(row.Bandwidth)))
		}
	}
	r.draw("fig3a", chart.Curves("Fig. 3a: bandwidth of the baselines", chart.Axis{Title: "flows"}, chart.Axis{Title: "Mb/s"}, append(series, budget)))
	r.draw("fig3b", chart.TitledBars("Fig. 3b: mean error of a hop's delay (model), µs", bars))
}
