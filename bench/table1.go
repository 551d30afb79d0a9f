package bench

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/chart"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/topo"
)

type table1Data struct {
	Rows   []methodRecord    `json:"rows"`
	Growth []bandwidthRecord `json:"growth"`
}

type methodRecord struct {
	Method  string `json:"method"`
	Alarmed int    `json:"alarmed"`
	// Exact is with timestamps that have no error, and Software with the model of those that the baselines take.
	Exact     namings   `json:"exact_timestamps"`
	Software  *namings  `json:"software_timestamps,omitempty"`
	Bandwidth topo.Rate `json:"bandwidth_bps"`
	Error     Estimate  `json:"modelled_hop_error_us"`
}

// namings counts how often the right switch is named, a wrong one, and none.
type namings struct {
	Localized    int      `json:"localized"`
	Wrong        int      `json:"wrong"`
	Inconclusive int      `json:"inconclusive"`
	Success      Estimate `json:"success_percent"`
}

func namingsOf(t Tally) namings { return namings{t.Localized, t.Wrong, t.Inconclusive, t.percent()} }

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
	r.explain("Each method runs in the simulator on one schedule of %v, through %d cases. The intervals are of that schedule; another seed "+
		"moves the rates by more. The paper gives neither its configuration nor how its baselines name a switch, so these rules are ours. The "+
		"baselines watch for %v from the first alarm. bayes is the paper's method and replay ours, as in table3.", t.configuration, cases, telemetryWatch)
	r.explain("probing sends %d bytes of best effort along each flow's route in each period, and an echo back when that is due. It names the "+
		"switch whose port most of the changed round trips cross. A passport has %d bytes for each switch, and is lost with its frame. Here a "+
		"frame has room for all of them from its talker on, and the network is scheduled anew for that. A plain postcard has %d bytes, and is "+
		"sent for every frame at every switch. Both name the first switch on an alarmed flow that holds its frames for another time than "+
		"planned; postcards also name the first that sends none.", probeSize, stampSize, postcardSize)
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
		d.Rows = append(d.Rows, methodRecord{string(record.Strategy), record.Alarmed, namingsOf(record.Tally), nil, record.Bandwidth, meanError(errors)})
	}
	return nil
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
	net, models := method.testbed().Timetable().Plan.Network, [2]stamping{{}, softwareStamps()}
	outcomes, err := parallel.Map(ctx, cases, s.Workers, s.stage(name, cases), func(number int) (tallies [2]Tally, err error) {
		c, err := method.testbed().Case(campaign.Paper, s.Seed, number)
		if err != nil || c.Outcome != campaign.Alarmed {
			return tallies, err
		}
		gathered, err := method.watch(c.Faults, c.FirstAlarm)
		for i := 0; i < len(models) && err == nil; i++ {
			var verdict diagnose.Verdict
			if node, named := gathered.culprit(models[i], seeded.Stream(s.Seed, "stamps", number)); named {
				verdict.Faults = []diagnose.Fault{{Step: diagnose.Step{Node: node}}}
			}
			tallies[i] = judge(verdict, c.Faults, net)
		}
		return tallies, err
	})
	healthy, healthyErr := method.watch(nil, telemetryWatch)
	if err = cmp.Or(err, healthyErr); err != nil {
		return methodRecord{}, err
	}
	var ideal, software Tally
	for _, tallies := range outcomes {
		ideal.Add(tallies[0])
		software.Add(tallies[1])
	}
	errors := healthy.hopErrors(softwareStamps(), seeded.Stream(s.Seed, name, 0))
	return methodRecord{name, ideal.Alarmed, namingsOf(ideal), new(namingsOf(software)), rateOf(healthy), meanError(errors)}, nil
}

func (d table1Data) present(r *Report) {
	var bars []chart.Bar
	headings := []string{"method", "alarmed", "right", "wrong", "none", "with software timestamps (model): right", "wrong", "none"}
	tabulate(r, "Which switch is named", headings, d.Rows, func(row methodRecord) []any {
		r.measure("with exact timestamps", row.Method, row.Exact.Success)
		r.measure("bandwidth", row.Method, exact(unit.Megabits(row.Bandwidth)))
		r.measure("error (model)", row.Method, row.Error)
		cells := []any{row.Method, row.Alarmed, row.Exact.Localized, row.Exact.Wrong, row.Exact.Inconclusive}
		if row.Software == nil {
			return append(cells, "–", "–", "–")
		}
		r.measure("with software timestamps (model)", row.Method, row.Software.Success)
		bars = append(bars, chart.Bar{Name: row.Method, Value: row.Error.Mean, Text: fixed(row.Error.Mean, 0), Highlight: true})
		return append(cells, row.Software.Localized, row.Software.Wrong, row.Software.Inconclusive)
	})
	var series []chart.Series
	for _, name := range telemetryNames() {
		series = append(series, chart.Series{Name: name})
	}
	budget := chart.Series{Name: "budget"}
	for i, row := range d.Growth {
		curve := &series[i%len(series)]
		curve.Samples = append(curve.Samples, exact(unit.Megabits(row.Bandwidth)).at(float64(row.Flows)))
		if i%len(series) == 0 {
			budget.Samples = append(budget.Samples, exact(unit.Megabits(diagnose.DefaultBudget)).at(float64(row.Flows)))
		}
		if row.Flows == 10 {
			r.measure("bandwidth with 10 flows", row.Method, exact(unit.Megabits(row.Bandwidth)))
		}
	}
	r.draw("fig3a", chart.Curves("Fig. 3a: bandwidth of the baselines", chart.Axis{Title: "flows"}, chart.Axis{Title: "Mb/s"}, append(series, budget)))
	r.draw("fig3b", chart.TitledBars("Fig. 3b: mean error of a hop's delay (model), µs", bars))
}
