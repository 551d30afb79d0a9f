package diagnose

import (
	"context"
	"fmt"

	"github.com/tsnforge/tsnforge/diagnose/internal/placement"
	"github.com/tsnforge/tsnforge/internal/feature"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// TapOptions says how many taps [PlaceTaps] places, and beside what. A tap is on one cable and sees both directions.
type TapOptions struct {
	// Count is the number of new taps. With 0, only what is there is assessed.
	Count int
	// Have has a link, in either direction, of each cable that is tapped already.
	Have []topo.LinkID
	// Reporting are the nodes that send postcards or capture. Each is taken to see the frames that come to it, and a
	// switch also those that leave it.
	Reporting []topo.NodeID
	Seed      int64
}

// Placement is where new taps should go, and what a diagnosis will then make of each single fault of the plan.
type Placement struct {
	// Cables has a link of each cable to tap. They are fewer than asked for if more would show nothing new.
	Cables []topo.LinkID
	// Named are laid to the right node, or to an end of the right cable. Unseen change nothing that is observed.
	Named, Unseen []SingleFault
	// Groups has the faults that are seen but leave several suspects, the largest group first.
	Groups []FaultGroup
	// ToSeeAll and ToNameAll are the fewest new taps, in place of Cables, that would see and would name every fault.
	// A cut cable silences its tap, so it stays in a group with its two ends unless one of them reports.
	ToSeeAll, ToNameAll int
}

// FaultGroup is faults that the taps cannot tell apart, since each leaves the same suspects.
type FaultGroup struct {
	Suspects []topo.NodeID
	Faults   []SingleFault
}

// SingleFault is one thing that could go wrong in a plan. Lists of them go by node, and then by link.
// An end station that falls silent or is cut off is none, since it may have been switched off.
type SingleFault struct {
	Effect Effect
	// Node is at fault. Of a cable it is one end.
	Node topo.NodeID
	// Link leaves the node. It is [topo.NoLink] for [NodeLoss].
	Link topo.LinkID
	// Flow has a meaning only for [FlowLoss].
	Flow topo.FlowID
}

// Effect is what a [SingleFault] does. Where a fault can be seen depends on that, and not on its cause.
type Effect string

// The effects.
const (
	// OffWindow is a port that sends outside its windows, as with a shifted gate list or a wrong cycle.
	OffWindow Effect = "gates"
	// LateFrames is a port that sends its frames in later windows than theirs.
	LateFrames Effect = "late"
	// PortLoss is a switch's port that sends nothing.
	PortLoss Effect = "port"
	// FlowLoss is a switch's port that drops one flow.
	FlowLoss Effect = "flow"
	// CableLoss is a cable between switches that carries nothing either way.
	CableLoss Effect = "cable"
	// NodeLoss is a switch that forwards nothing, while its links stay up.
	NodeLoss Effect = "node"
)

// PlaceTaps chooses the cables with which the most single faults are seen at all, and among those the ones with which
// the most are laid to one node. It is a search, so on a large plan a slightly better choice may exist.
func PlaceTaps(ctx context.Context, table *postcard.Timetable, options TapOptions) (Placement, error) {
	if err := options.validate(table.Plan.Network); err != nil {
		return Placement{}, err
	}
	if err := feature.CheckDiagnosable(table.Plan); err != nil {
		return Placement{}, err
	}
	result, err := placement.Place(ctx, table, placement.Options(options))
	if err != nil {
		return Placement{}, err
	}
	return Placement{
		Cables:    result.Cables,
		Named:     convertAll(result.Named, singleFault),
		Unseen:    convertAll(result.Unseen, singleFault),
		Groups:    convertAll(result.Groups, faultGroup),
		ToSeeAll:  result.ToSeeAll,
		ToNameAll: result.ToNameAll,
	}, nil
}

func (o TapOptions) validate(net *topo.Network) error {
	if o.Count < 0 {
		return fmt.Errorf("cannot place %d taps", o.Count)
	}
	for _, link := range o.Have {
		if link < 0 || int(link) >= len(net.Links) {
			return fmt.Errorf("a tap is on link %d, but the network has %d links", link, len(net.Links))
		}
	}
	for _, node := range o.Reporting {
		if node < 0 || int(node) >= len(net.Nodes) {
			return fmt.Errorf("node %d reports, but the network has %d nodes", node, len(net.Nodes))
		}
	}
	return nil
}

func singleFault(fault placement.Fault) SingleFault {
	return SingleFault{Effect: Effect(fault.Effect), Node: fault.Node, Link: fault.Link, Flow: fault.Flow}
}

func faultGroup(group placement.Group) FaultGroup {
	return FaultGroup{Suspects: group.Suspects, Faults: convertAll(group.Faults, singleFault)}
}
