package diagnose

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// faultOf tells the kinds of a finding. Hints are faults that are known to fit the alarms.
func (d *Diagnoser) faultOf(r *audit.Record, f audit.Finding, hints []sim.Fault) Fault {
	const mostHints, negligible = 8, 0.03
	point := &d.table.Points[f.Point]
	fault := Fault{Step: Step{Flow: point.Flow, Node: f.Node, Port: f.Port, Misbehaviour: postcard.Loss}, Alternative: topo.NoLink, Proof: f.Proof, Reason: reasons()[f.Breach]}
	if f.Breach == audit.Vanished {
		fault.Alternative = point.In
	} else if len(f.Proof) > 0 {
		in, out := point.Classify(f.Proof[0], 0)
		rx, tx := point.Deviation(f.Proof[0])
		switch fault.Misbehaviour, fault.Deviation = out, tx; {
		case f.Breach == audit.Skewed && f.Node == point.Node:
			fault.Misbehaviour, fault.Deviation = in, rx
		case f.Breach == audit.Skewed || f.Breach == audit.Mistimed:
			fault.Misbehaviour, fault.Deviation = asEgress(in), rx
		}
	}
	fits := d.auditor.Explain(r, f, hints[:min(len(hints), mostHints)])
	odds, total := func(fit audit.Fit) float64 { return d.catalogue.Share(fit.Fault.Kind) * (fit.Share + 1e-6) }, 0.0
	slices.SortStableFunc(fits, func(a, b audit.Fit) int { return cmp.Compare(odds(b), odds(a)) })
	for _, fit := range fits {
		total += odds(fit)
	}
	left := total
	for _, fit := range fits {
		if slices.ContainsFunc(hints, func(hint sim.Fault) bool { return hint.Kind == fit.Fault.Kind }) {
			fit.AnyFlow = slices.ContainsFunc(hints, func(hint sim.Fault) bool { return hint.Kind == fit.Fault.Kind && hint.Flow != fit.Fault.Flow })
		}
		if d.options.Prior == nil || left > negligible*total {
			fault.Kinds = append(fault.Kinds, fit.Fault.Kind)
		}
		left -= odds(fit)
		fault.Explanations = append(fault.Explanations, Explanation{fit.Fault, fit.Least, fit.Most, fit.Passing, d.describe(fit)})
	}
	return fault
}

func reasons() map[audit.Breach]Reason {
	return map[audit.Breach]Reason{
		audit.Backlog: Unexcused, audit.Outside: OutsideWindow, audit.Hasty: LeftBeforeArrival, audit.Reordered: OutOfOrder, audit.Idle: IdleWindow,
		audit.Vanished: Vanished, audit.Mistimed: SentOffPlan, audit.Skewed: ClockDisagrees,
	}
}

func asEgress(ingress postcard.Misbehaviour) postcard.Misbehaviour {
	return map[postcard.Misbehaviour]postcard.Misbehaviour{
		postcard.EarlyIngress: postcard.EarlyEgress, postcard.LateIngress: postcard.LateEgress, postcard.PeriodsLateIngress: postcard.PeriodsLateEgress,
	}[ingress]
}

// roughly writes a time to three or four digits, which is what noise leaves of it.
func roughly(t time.Duration) string {
	step := 100 * time.Nanosecond
	for t = t.Abs(); t >= 1000*step; {
		step *= 10
	}
	return max(t.Round(step), min(t, step)).String()
}

func (d *Diagnoser) describe(fit audit.Fit) string {
	f, net := fit.Fault, d.table.Plan.Network
	size, flow := roughly(f.Size), "flow "+net.Flows[f.Flow].Name
	if fit.Most-fit.Least > 4*d.auditor.Noise && (fit.Least > 0 || fit.Most < 0) {
		size = roughly(min(fit.Least.Abs(), fit.Most.Abs())) + " to " + roughly(max(fit.Least.Abs(), fit.Most.Abs()))
	}
	if fit.AnyFlow {
		flow = "a flow such as " + net.Flows[f.Flow].Name
	}
	timing, clock := "early", "behind"
	if f.Size > 0 {
		timing, clock = "late", "ahead"
	}
	window := ""
	if list := d.table.Plan.Gates[f.Port]; f.Entry < len(list) {
		window = fmt.Sprintf("entry %d, at %v,", f.Entry, list[:f.Entry].Cycle())
	}
	text := map[sim.Kind]string{
		sim.Delay:     fmt.Sprintf("%s is delayed by %s", flow, size),
		sim.Drop:      flow + " is dropped",
		sim.Shift:     fmt.Sprintf("gate list %s %s", size, timing),
		sim.Short:     fmt.Sprintf("%s shuts %s too soon", window, size),
		sim.Long:      fmt.Sprintf("%s stays open at least %s too long", window, roughly(fit.Least)),
		sim.Swap:      window + " has changed places with the next",
		sim.Missing:   window + " never opens",
		sim.Rearrange: rearranged(f, len(d.table.Plan.Gates[f.Port])),
		sim.Unguarded: "best-effort frames run into the windows",
		sim.Overtake:  flow + " is held until the next frame has passed it",
		sim.Behind:    "the queue of flow " + net.Flows[f.Flow].Name + " runs one frame behind",
		sim.Misclass:  "the frames of flow " + net.Flows[f.Flow].Name + " and its class take another queue",
		sim.Early:     fmt.Sprintf("%s is sent %s early", flow, size),
		sim.Late:      fmt.Sprintf("%s is sent %s late", flow, size),
		sim.Babble:    fmt.Sprintf("%s is sent every %s", flow, size),
		sim.Offset:    fmt.Sprintf("clock %s %s", size, clock),
		sim.Drift:     fmt.Sprintf("clock drifts by %v", f.Drift),
		sim.Lossy:     fmt.Sprintf("link %s loses about %g%% of its frames", net.PortName(f.Port), f.Loss),
	}[f.Kind]
	switch {
	case fit.Passing:
		return text + ", at times"
	case fit.Hidden:
		return text + ", or was once: a backlog stays either way"
	}
	return text
}

func rearranged(f sim.Fault, entries int) string {
	var places []string
	for _, i := range f.Order {
		places = append(places, strings.TrimSuffix(fmt.Sprintf("%d (%s)", (f.Entry+i)%entries, f.Lengths[i]), " (normal)"))
	}
	return "the entries run as " + strings.Join(places, ", ")
}
