package audit

import (
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch or listener, where its frames cause postcards (timestamp reports). It has the links
// In and Out, and the point before it is its Upstream. The timetable lists the points with their planned times.

// Auditor holds what all audits of one plan share. It is safe for concurrent use.
type Auditor struct {
	Tolerances
	table *postcard.Timetable
	net   *topo.Network
	model *sim.Model
	// cycle is the time after which the whole plan repeats.
	cycle time.Duration
	// ports holds, by link, a function that describes the port when it is first needed.
	ports []func() *port
	// next holds, by point, the points to which it sends its frames.
	next [][]postcard.PointID
	// disturbed says, by link, whether the plan lets other traffic delay the port's flows.
	disturbed []bool
}

// New returns an auditor for a model of the timetable's plan.
func New(table *postcard.Timetable, model *sim.Model, tolerances Tolerances) *Auditor {
	net := table.Plan.Network
	a := &Auditor{
		Tolerances: tolerances,
		table:      table,
		net:        net,
		model:      model,
		cycle:      table.Plan.Cycle(),
		next:       make([][]postcard.PointID, len(table.Points)),
		disturbed:  make([]bool, len(net.Links)),
	}

	for id := range topo.LinkID(len(net.Links)) {
		a.ports = append(a.ports, sync.OnceValue(func() *port { return a.newPort(id) }))
	}
	for id, point := range table.Points {
		if point.Upstream != postcard.NoPoint {
			a.next[point.Upstream] = append(a.next[point.Upstream], postcard.PointID(id))
		}
	}
	for _, warning := range table.Plan.Warnings() {
		if len(warning.Flows) > 0 { // the port may delay or drop a flow
			a.disturbed[warning.Port] = true
		}
	}
	return a
}

// AllowingOffsets returns an auditor for postcards whose steady offsets are not known. Each timestamp may be so much
// further from the wire, and each cable so much longer or shorter.
func (a *Auditor) AllowingOffsets(phy, cable time.Duration) *Auditor {
	wider := *a
	wider.Noise += phy
	wider.phy += phy
	wider.Clocks += cable
	return &wider
}

// Next returns the points to which a point sends its frames.
func (a *Auditor) Next(point postcard.PointID) []postcard.PointID { return a.next[point] }

// Disturbed reports whether the plan lets other traffic delay a port's flows, so that a wait there proves nothing.
func (a *Auditor) Disturbed(port topo.LinkID) bool { return a.disturbed[port] }

// Delayable returns, by point, whether traffic outside the schedule can put the point's frames off the plan. That can
// happen at the point's own port, at a port before it, or by way of another flow that was delayed elsewhere.
func (a *Auditor) Delayable() []bool {
	delayable := make([]bool, len(a.table.Points))
	affected := slices.Clone(a.disturbed) // by link: whether its frames may be late

	// A late frame may delay every flow at its next port, so the marks spread until a pass adds none.
	spreading := slices.Contains(affected, true)
	for spreading {
		spreading = false
		for id, point := range a.table.Points {
			forwards := !point.IsListener()
			exposed := affected[point.In] || forwards && affected[point.Out]
			if delayable[id] || !exposed {
				continue
			}
			delayable[id] = true
			spreading = true
			if forwards {
				affected[point.Out] = true
			}
		}
	}
	return delayable
}
