package diagnose

import (
	"fmt"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/sim"
)

// A fit is a fault under which a convicted node would have done what it did. Its size is the time by which it delays,
// shifts or cuts, and all sizes from Least to Most fit too. A window is an entry of a gate control list that opens a
// gate for scheduled flows.

// describe returns the text of an [Explanation]: what the fault does, and whether it comes and goes or may be over.
func (d *Diagnoser) describe(fit audit.Fit) string {
	text := d.describeFault(fit)
	switch {
	case fit.Passing:
		return text + ", at times"
	case fit.BehindBacklog:
		return text + ", or was once: a backlog stays either way"
	}
	return text
}

// describeFault says in an operator's words what a fault does.
func (d *Diagnoser) describeFault(fit audit.Fit) string {
	fault := fit.Fault
	net := d.table.Plan.Network
	size := d.describeSize(fit)
	window := d.describeWindow(fault)
	flowName := net.Flows[fault.Flow].Stated().Name
	flow := "flow " + flowName
	if fit.AnyFlow {
		flow = "a flow such as " + flowName
	}

	switch fault.Kind {
	case sim.Delay:
		return flow + " is delayed by " + size
	case sim.Drop:
		return flow + " is dropped"
	case sim.Shift:
		if fault.Size > 0 {
			return "gate list " + size + " late"
		}
		return "gate list " + size + " early"
	case sim.Short:
		return window + " shuts " + size + " too soon"
	case sim.Long:
		return window + " stays open at least " + roughly(fit.Least) + " too long"
	case sim.Swap:
		return window + " has changed places with the next"
	case sim.Missing:
		return window + " never opens"
	case sim.Rearrange:
		return "the entries run as " + d.describeOrder(fault)
	case sim.Unguarded:
		return "best-effort frames run into the windows"
	case sim.Overtake:
		return flow + " is held until the next frame has passed it"
	case sim.Behind:
		return "the queue of flow " + flowName + " runs one frame behind"
	case sim.Misclass:
		return "the frames of flow " + flowName + " and its class take another queue"
	case sim.Early:
		return flow + " is sent " + size + " early"
	case sim.Late:
		return flow + " is sent " + size + " late"
	case sim.Babble:
		return flow + " is sent every " + size
	case sim.Offset:
		if fault.Size > 0 {
			return "clock " + size + " ahead"
		}
		return "clock " + size + " behind"
	case sim.Drift:
		return fmt.Sprintf("clock drifts by %v", fault.Drift)
	case sim.Lossy:
		return fmt.Sprintf("link %s loses about %g%% of its frames", net.PortName(fault.Port), fault.Loss)
	}
	return d.describePlantFault(fault, size) + describeTime(fault)
}

// describePlantFault is [Diagnoser.describeFault] for the faults of plants.
func (d *Diagnoser) describePlantFault(fault sim.Fault, size string) string {
	net := d.table.Plan.Network
	link := net.Links[fault.Port]
	cable := "the cable between " + net.Nodes[link.From].Name + " and " + net.Towards(fault.Port)
	flow := "flow " + net.Flows[fault.Flow].Stated().Name
	signed := func(more, less string) string {
		if fault.Size < 0 {
			return size + " " + less
		}
		return size + " " + more
	}

	switch fault.Kind {
	case sim.Down:
		return cable + " is cut"
	case sim.Speed:
		return fmt.Sprintf("%s runs at %v, not %v", cable, fault.Rate, link.Rate)
	case sim.WrongCycle:
		return "the gate list's cycle is " + signed("too long", "too short")
	case sim.Stale:
		return "the port runs another list than the plan's, such as one left from an earlier plan"
	case sim.Misroute:
		wrong := net.Towards(fault.WrongPort)
		return fmt.Sprintf("%s is forwarded to %s, not to %s", flow, wrong, net.Towards(fault.Port))
	case sim.Flood:
		return flow + " is flooded to other ports too"
	case sim.Duplicate:
		return "each frame of " + flow + " is sent twice"
	case sim.MaxSDU:
		return fmt.Sprintf("frames of %d bytes and more are discarded", fault.Limit+1)
	case sim.Policer:
		return fmt.Sprintf("a meter lets only about %v of %s pass", fault.Rate, flow)
	case sim.Reboot:
		return "the switch forwards nothing"
	case sim.Slow:
		return "the switch takes longer than declared, by up to " + size
	case sim.Step:
		return "its time has stepped " + signed("forward", "back") + ", and other nodes have followed"
	case sim.Stamps:
		return strings.TrimSpace("its "+string(fault.Only)) + " timestamps are " + signed("late", "early") +
			", while it forwards rightly"
	}
	return ""
}

// describeTime says when a fault has struck, unless that was before anything was observed and it still lasts.
func describeTime(fault sim.Fault) string {
	from := fault.From.Round(time.Microsecond)
	switch {
	case fault.For > 0:
		return fmt.Sprintf(", from about %v for %s", from, roughly(fault.For))
	case fault.From > 0:
		return fmt.Sprintf(", since about %v", from)
	}
	return ""
}

// describeSize gives a fit's size without its sign. It gives the range of sizes instead if that is wider than noise
// explains, and does not include zero.
func (d *Diagnoser) describeSize(fit audit.Fit) string {
	// A size is the difference of two timestamps, each of which may be off in either direction.
	widthOfNoise := 4 * d.auditor.Noise
	hasOneSign := fit.Least > 0 || fit.Most < 0
	if fit.Most-fit.Least <= widthOfNoise || !hasOneSign {
		return roughly(fit.Fault.Size)
	}
	smallest := min(fit.Least.Abs(), fit.Most.Abs())
	greatest := max(fit.Least.Abs(), fit.Most.Abs())
	return roughly(smallest) + " to " + roughly(greatest)
}

// describeWindow names a fault's entry in the gate control list, and when in the cycle that begins.
func (d *Diagnoser) describeWindow(fault sim.Fault) string {
	list := d.table.Plan.Gates[fault.Port]
	if fault.Entry >= len(list) {
		return ""
	}
	start := list[:fault.Entry].Cycle() // the length of all entries before it
	return fmt.Sprintf("entry %d, at %v,", fault.Entry, start)
}

// describeOrder lists the entries of a rearranged list as they run, each with its length unless that is as planned.
func (d *Diagnoser) describeOrder(fault sim.Fault) string {
	entries := len(d.table.Plan.Gates[fault.Port])
	var places []string
	for _, i := range fault.Order {
		place := fmt.Sprint((fault.Entry + i) % entries)
		if fault.Lengths[i] != sim.Normal {
			place += fmt.Sprintf(" (%s)", fault.Lengths[i])
		}
		places = append(places, place)
	}
	return strings.Join(places, ", ")
}

// roughly writes a time without its sign, to three digits and no finer than 100 ns, which is what noise leaves of it.
// A time below 50 ns, which would round to zero, is written as it is.
func roughly(t time.Duration) string {
	t = t.Abs()
	step := 100 * time.Nanosecond
	for t >= 1000*step { // more than three digits
		step *= 10
	}
	rounded := t.Round(step)
	if rounded == 0 {
		return t.String()
	}
	return rounded.String()
}
