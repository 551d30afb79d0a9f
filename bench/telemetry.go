package bench

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A telemetry is one of the established ways to watch a network, at work on a plan.
type telemetry interface {
	// testbed is where its faults are drawn.
	testbed() *campaign.Testbed
	// watch simulates the network with some faults, and gathers what it can during telemetryWatch from a time on.
	watch(faults []sim.Fault, from time.Duration) (gathering, error)
}

// A gathering is what a telemetry has got, before any error of timestamps.
type gathering interface {
	size() topo.Bytes
	// hopErrors returns by how many ns each of its measurements of a link's delay is off.
	hopErrors(m stamping, rng *rand.Rand) []float64
	// culprit names a switch, if it can.
	culprit(m stamping, rng *rand.Rand) (topo.NodeID, bool)
}

const (
	telemetryWatch = 10 * time.Millisecond
	postcardSize   = topo.Bytes(64)
	// stampSize is a switch's id and two timestamps.
	stampSize = topo.Bytes(4 + 8 + 8)
)

// hopStamps has every switch timestamp every frame. In band they travel with the frame, as a passport, and else as postcards.
type hopStamps struct {
	bed    *campaign.Testbed
	inBand bool
}

// withPassports returns the plan's network, with frames that have grown by the stamps of their routes, and deadlines that allow for it.
func withPassports(plan *schedule.Plan) *topo.Network {
	net := plan.Routed()
	for id := range net.Flows {
		flow := &net.Flows[id]
		_, before := net.Timing(*flow, flow.Route)
		flow.Size += stampSize * topo.Bytes(len(flow.Route)-1)
		_, after := net.Timing(*flow, flow.Route)
		flow.Deadline += after - before
	}
	return net
}

// newPassports schedules anew, since the frames no longer fit their windows.
func newPassports(ctx context.Context, plan *schedule.Plan, seed int64) (hopStamps, error) {
	bed, err := testbedOf(ctx, withPassports(plan), seed)
	return hopStamps{bed, true}, err
}

func (h hopStamps) testbed() *campaign.Testbed { return h.bed }

func (h hopStamps) watch(faults []sim.Fault, from time.Duration) (gathering, error) {
	simulator, err := h.bed.Model().Start(sim.Options{Faults: faults})
	if err != nil {
		return nil, err
	}
	table := h.bed.Timetable()
	g := stamps{hopStamps: h, at: make([][]postcard.Postcard, len(table.Points))}
	simulator.Run(from, nil)
	simulator.Run(from+telemetryWatch, func(card postcard.Postcard) { g.at[card.Point] = append(g.at[card.Point], card) })
	g.alarms = simulator.Alarms()
	for id, point := range table.Points {
		if !point.IsListener() {
			continue
		}
		received := g.at[id]
		g.at[id] = nil
		for _, hop := range table.Path(postcard.PointID(id)) { // a lost frame takes its passport with it
			g.at[hop] = slices.DeleteFunc(g.at[hop], func(card postcard.Postcard) bool {
				return h.inBand && !slices.ContainsFunc(received, func(last postcard.Postcard) bool { return last.Seq == card.Seq })
			})
		}
	}
	return g, nil
}

// stamps holds the timestamps that have reached the analyst, by switch port and flow.
type stamps struct {
	hopStamps
	at     [][]postcard.Postcard
	alarms []postcard.Alarm
}

func (g stamps) size() topo.Bytes {
	count := topo.Bytes(len(slices.Concat(g.at...)))
	if g.inBand {
		return count * stampSize
	}
	return count * postcardSize
}

func (g stamps) hopErrors(m stamping, rng *rand.Rand) (errors []float64) {
	for range slices.Concat(g.at...) {
		errors = append(errors, m.hopError(rng))
	}
	return errors
}

// culprit goes along each alarmed flow in turn, to the first switch that holds its frames for another time than planned,
// or that sends no postcard.
func (g stamps) culprit(m stamping, rng *rand.Rand) (topo.NodeID, bool) {
	table := g.bed.Timetable()
	for _, alarm := range g.alarms {
		path := table.Path(alarm.Point)
		for _, id := range path[:len(path)-1] {
			point := &table.Points[id]
			var held []time.Duration
			for _, card := range g.at[id] {
				rx, tx := point.Deviation(card)
				held = append(held, tx-rx)
			}
			if len(held) == 0 && !g.inBand || len(held) > 0 && m.strays(rng, held, 2, table.Tolerance()) {
				return point.Node, true
			}
		}
	}
	return 0, false
}
