package tap

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// A plan splits a flow of several frames into parts (see [topo.Part]), but all its frames have the same headers. So this
// package works on the stated flows, and splits a sighting only once it has its number.

// A rhythm says which frames of a stated flow are its beats, by which a capture's clock is fitted to the plan.
type rhythm struct {
	// frames is how many come to a beat, and lead is the number of the first that is one.
	frames, lead int64
	// period is the mean time between beats. A beat comes more than pause after the frame before it.
	period, pause time.Duration
}

// everyFrame returns the rhythm in which each frame of a flow is a beat.
func everyFrame(flow topo.StatedFlow) rhythm {
	span, _ := flow.Repeat()
	period := span / time.Duration(flow.End-flow.First)
	return rhythm{frames: 1, period: period, pause: period / 2}
}

// rhythmOf returns a rhythm that can be found in a capture without knowing its clock. Either one gap in each message
// stands out, or the frames come about evenly.
func rhythmOf(plan *schedule.Plan, flow topo.StatedFlow) (rhythm, error) {
	even := everyFrame(flow)
	frames := flow.FramesPerPeriod()
	if frames == 1 {
		return even, nil
	}

	// gaps has the time before each frame of the first message.
	start := func(frame int) time.Duration { return plan.Hops[flow.First+topo.FlowID(frame)][0].Start }
	gaps := []time.Duration{start(0) + flow.Period - start(frames-1)}
	for frame := 1; frame < frames; frame++ {
		gaps = append(gaps, start(frame)-start(frame-1))
	}
	sorted := slices.Sorted(slices.Values(gaps))
	shortest, second, longest := sorted[0], sorted[frames-2], sorted[frames-1]

	switch {
	case shortest > even.period*3/4 && longest < even.period*5/4:
		return even, nil
	case longest > second*9/8:
		lead := int64(slices.Index(gaps, longest))
		return rhythm{frames: int64(frames), lead: lead, period: flow.Period, pause: (second + longest) / 2}, nil
	}
	return rhythm{}, fmt.Errorf("flow %q spreads the frames of its message so that captures do not show where one begins; "+
		"a log of postcards does", flow.Name)
}

// joinFlows sets the network to that of the stated flows, each with the period of its beats, and finds their routes.
func (c *Captures) joinFlows() error {
	plan := c.table.Plan
	c.stated = plan.Network.StatedFlows()
	net := *plan.Network
	net.Flows = make([]topo.Flow, len(c.stated))
	single := make([]rhythm, len(c.stated))
	for id, flow := range c.stated {
		beats, err := rhythmOf(plan, flow)
		if err != nil {
			return err
		}
		c.rhythms = append(c.rhythms, beats)
		single[id] = everyFrame(flow)
		net.Flows[id] = *flow.Flow
		net.Flows[id].Period = beats.period
	}
	c.net = &net
	c.routes = newRoutes(plan, c.rhythms)
	c.frameRoutes = newRoutes(plan, single)
	return nil
}

// refuseMirroredMessages fails if one interface shows a message both as it enters a node and as it leaves. Its frames
// are then too close together to tell the two by their times.
func (c *Captures) refuseMirroredMessages() error {
	for _, s := range c.sources {
		for _, t := range s.tracks {
			if flow := c.stated[t.flow]; flow.FramesPerPeriod() > 1 && len(t.channel.view.targets[t.flow]) > 1 {
				return fmt.Errorf("%s: flow %q sends messages of several frames, which cannot be followed on an interface "+
					"that shows each frame more than once; capture each link apart", s.path, flow.Name)
			}
		}
	}
	return nil
}

// refuseFitToVaryingSizes fails if a file's clock was fitted to frames whose times depend on their sizes.
func (c *Captures) refuseFitToVaryingSizes() error {
	for _, s := range c.sources {
		for _, t := range s.tracks {
			if s.fitted != 0 && t.passage.savedBySize > 0 {
				return fmt.Errorf("%s: flow %q has frames of varying size (min_size), to which no clock can be fitted; "+
					"such a plan needs captures that are synchronized, and said to be", s.path, c.stated[t.flow].Name)
			}
		}
	}
	return nil
}

// split turns a numbered sighting of a stated flow into one of its part.
func (c *Captures) split(seen postcard.Sighting) postcard.Sighting {
	if seen.Flow != postcard.OtherTraffic {
		part, own := c.stated[seen.Flow].PartOfFrame(int64(seen.Seq))
		seen.Flow = part
		seen.Seq = postcard.Seq(own)
	}
	return seen
}

// plannedSize returns the size of a stated flow's frames that a captured one has, but for the capture's doing.
func plannedSize(flow *topo.Flow, captured topo.Bytes) (topo.Bytes, bool) {
	largest, last := flow.FrameSize(0), flow.FrameSize(flow.FramesPerPeriod()-1)
	if flow.MinSize != 0 {
		nearest := min(max(captured, min(flow.MinSize, last)), largest)
		return nearest, abs(captured-nearest) <= sizeSlack
	}
	nearest := largest
	if abs(captured-last) < abs(captured-largest) {
		nearest = last
	}
	return nearest, abs(captured-nearest) <= sizeSlack
}
