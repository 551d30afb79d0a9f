// Package campaign turns a plan into numbered fault cases and simulates them: on all cores, in shards, and resumably.
// A seed and a case's number alone determine the case.
package campaign

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// Testbed is a checked plan, ready to suffer faults. It is safe for concurrent use.
type Testbed struct {
	table       *postcard.Timetable
	model       *sim.Model
	digest      func() string // of the plan
	spare       sync.Pool     // of simulators whose case is done
	observation time.Duration
	healthy     map[Mix][]sighting
	// sites holds, for each switch that forwards anything, the ports by which it does. gatedSites has only those
	// with a gate list.
	sites, gatedSites [][]topo.LinkID
	// links are those that flows cross, and clocks has a port of each node that they touch. entrances are the points next to talkers.
	links, clocks []topo.LinkID
	entrances     []postcard.PointID
	variants      [widestVariant + 1][]arrangement // by the number of entries that they rearrange
}

// NewTestbed fails unless the plan passes its check, and a healthy network keeps to it: faults could not be told from the plan's own flaws.
func NewTestbed(plan *schedule.Plan) (*Testbed, error) {
	violations, err := plan.Check()
	if err != nil {
		return nil, err
	}
	if len(violations) > 0 {
		return nil, fmt.Errorf("the plan fails its check: %s", violations[0].Message)
	}
	table, err := postcard.NewTimetable(plan)
	if err != nil {
		return nil, err
	}
	t := &Testbed{table: table, model: sim.NewModel(table), digest: sync.OnceValue(plan.Digest), observation: observationTime(table)}
	t.sites = t.portsBySwitch(func(topo.LinkID) bool { return true })
	t.gatedSites = t.portsBySwitch(func(port topo.LinkID) bool { return len(plan.Gates[port]) > 0 })
	if len(t.sites) == 0 {
		return nil, errors.New("no flow crosses a switch, so there is no place for a fault")
	}
	if err := t.watchHealthy(); err != nil {
		return nil, err
	}
	t.findPlaces()
	for width := 2; width <= widestVariant; width++ {
		if t.variants[width], err = factorsOf(width).arrangements(context.Background(), DesignOptions{Design: Pairwise}); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func (t *Testbed) watchHealthy() error {
	const hopeless = "so faults could not be told; check may say why"
	t.healthy = map[Mix][]sighting{}
	for _, mix := range Mixes() {
		simulator, err := t.model.Start(sim.Options{})
		if err != nil {
			return err
		}
		t.healthy[mix] = t.watch(simulator, mix)
		if alarms := simulator.Alarms(); len(alarms) > 0 {
			flow, node, _ := t.table.Names(alarms[0].Point)
			return fmt.Errorf("without any fault, flow %s misses its deadline at %s, %s", flow, node, hopeless)
		}
		for id, seen := range t.healthy[mix] {
			if flow, node, _ := t.table.Names(postcard.PointID(id)); seen.worst > t.table.Tolerance() {
				return fmt.Errorf("without any fault, flow %s is %v off its plan at %s, %s", flow, seen.worst, node, hopeless)
			}
		}
	}
	return nil
}

// observationTime lets every gate entry come round twice, and enough frames of every flow fall due to tell a loss.
func observationTime(table *postcard.Timetable) (until time.Duration) {
	cycle := table.Plan.Cycle()
	for id, point := range table.Points {
		if point.IsListener() {
			frames := max(postcard.LossCycles+1, postcard.Seq(2*cycle/point.Period))
			until = max(until, table.Due(postcard.PointID(id), frames-1)+1)
		}
	}
	return until
}

func (t *Testbed) portsBySwitch(keep func(topo.LinkID) bool) (sites [][]topo.LinkID) {
	net := t.table.Plan.Network
	byNode := make([][]topo.LinkID, len(net.Nodes))
	for id, link := range net.Links {
		if port := topo.LinkID(id); len(t.table.AtPort(port)) > 0 && keep(port) {
			byNode[link.From] = append(byNode[link.From], port)
		}
	}
	for _, ports := range byNode {
		if len(ports) > 0 {
			sites = append(sites, ports)
		}
	}
	return sites
}

// Timetable returns the timetable of the plan.
func (t *Testbed) Timetable() *postcard.Timetable { return t.table }

// Model returns the simulator's model of the plan.
func (t *Testbed) Model() *sim.Model { return t.model }

// Observation returns how long a case is watched for alarms. Drifts and rare losses take longer to show.
func (t *Testbed) Observation(mix Mix) time.Duration {
	if mix == Beyond {
		return 4 * t.observation
	}
	return t.observation
}
