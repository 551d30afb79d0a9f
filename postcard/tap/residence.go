package tap

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
)

// A switch's own file has each frame as it comes in and as it leaves. The time between the two, its residence time, is
// the same by any offset of the file's clock, so it shows what a fitted clock would hide.

// A transit is one flow on its way through a switch, as one file has it.
type transit struct{ in, out mark }

// doubtResidence notes each file with a fitted clock in which frames stay longer in the switch than planned.
func (c *Captures) doubtResidence() {
	mayDelay := func(warning schedule.Violation) bool { return len(warning.Flows) > 0 }
	if slices.ContainsFunc(c.table.Plan.Warnings(), mayDelay) { // other traffic may hold frames up
		return
	}
	for _, s := range c.sources {
		if s.fitted == 0 {
			continue
		}
		for _, way := range c.transitsOf(s) {
			if c.doubtLongStay(s, way) || c.doubtMissedWindow(s, way) {
				break
			}
		}
	}
}

func (c *Captures) transitsOf(s *source) (transits []transit) {
	marks := c.marksOf(s, &s.clock, s.stamps)
	arrivals := map[*passage]mark{}
	for _, m := range marks {
		if m.end.side == postcard.Ingress {
			arrivals[m.passage] = m
		}
	}
	for _, out := range marks {
		if in, hasCome := arrivals[out.passage.upstream]; hasCome && out.end.side == postcard.Egress {
			transits = append(transits, transit{in: in, out: out})
		}
	}
	return transits
}

// excess returns how much longer than planned the frames stay, but for whole periods.
func (t transit) excess() time.Duration { return t.out.lag(0) - t.in.lag(0) }

// windowLead returns how long before a flow's planned start on a link its window opens.
func (c *Captures) windowLead(t *track) time.Duration {
	hop := t.passage.hop
	opens, _ := c.net.Window(hop.Link, c.net.Flows[t.flow].Size, hop.Start)
	return hop.Start - opens
}

// doubtLongStay notes frames that stay too long by less than the file's tolerance, and reports whether they do. A
// greater error is in the logs.
func (c *Captures) doubtLongStay(s *source, way transit) bool {
	// A frame that comes early, from fast switches or by its sender's clock, rightly waits until its window opens.
	wait := max(c.leadOf(way.in.passage)+c.net.Margin-c.windowLead(way.out.track), 0)
	healthy := wait + 2*(phyError+stampNoise) + s.ownError
	if way.excess() <= healthy || way.excess() > 2*c.healthyRange(s) {
		return false
	}
	const format = "in %s the frames of flow %s stay %v longer in %s than planned, which no offset of its clock " +
		"explains; synchronized captures would show the fault"
	node := c.net.Links[way.out.end.link].From
	suspects := c.sendersTo(way.out.end.link)
	c.doubt(suspects, format, s.path, c.net.Flows[way.out.flow].Name, roughly(way.excess()), c.net.Nodes[node].Name)
	return true
}

// doubtMissedWindow notes a flow whose first frame comes in and does not leave, and whose later ones leave as their
// window opens, as frames do that have waited a period for it. It reports whether the flow is such a one.
func (c *Captures) doubtMissedWindow(s *source, way transit) bool {
	in, out := way.in.track, way.out.track
	came, _ := c.numberOnPlan(s, in, in.beats[0].at)
	left, _ := c.numberOnPlan(s, out, out.beats[0].at)
	isBehind := left > came && left-came < postcard.LossCycles
	if !isBehind || !in.isRegular() || !out.isRegular() || way.excess() > -c.windowLead(out)/2 {
		return false
	}
	if c.beginsLate(s, out.channel.port) {
		return false
	}
	const format = "in %s flow %s begins later on %s than it comes in, and leaves as its window opens, so it may be " +
		"a whole period late; synchronized captures from before the flow begins would tell"
	c.doubt(c.sendersTo(out.end.link), format, s.path, c.net.Flows[out.flow].Name, c.net.PortName(out.end.link))
	return true
}

// beginsLate reports whether an interface shows signs of having begun to record after its file: it lacks the first
// frames of a flow that comes in by it, which no port of the node can have held, or it begins many periods late.
func (c *Captures) beginsLate(s *source, p *port) bool {
	if p.span.from-s.span.from > postcard.LossCycles*c.longestPeriod(p) {
		return true
	}
	return slices.ContainsFunc(s.tracks, func(t *track) bool {
		isIncoming := t.channel.port == p && t.end.side == postcard.Ingress
		return isIncoming && t.beats[0].at-t.passage.period > s.span.from+c.healthyRange(s)
	})
}
