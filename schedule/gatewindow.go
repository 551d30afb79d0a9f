package schedule

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// A gateWindow is a stretch of a cycle in which some gates are open.
type gateWindow struct {
	opens, shuts time.Duration
	gates        topo.Gates
}

func (w gateWindow) length() time.Duration {
	return w.shuts - w.opens
}

func byOpening(a, b gateWindow) int {
	return cmp.Compare(a.opens, b.opens)
}

// listOfWindows returns the list of a cycle with some windows, which are in order and do not overlap. Between them the
// gates in between are open.
func listOfWindows(windows []gateWindow, cycle time.Duration, between topo.Gates) topo.GateList {
	list := make(topo.GateList, 0, 2*len(windows)+1)
	var end time.Duration
	for _, window := range windows {
		list = list.Append(between, window.opens-end)
		list = list.Append(window.gates, window.length())
		end = window.shuts
	}
	return list.Append(between, cycle-end)
}

// splitOverlaps takes windows in the order of their opening, and returns windows that open each gate for the same times
// but do not overlap. Windows overlap where frames follow one another within a device's guard time.
func splitOverlaps(windows []gateWindow) []gateWindow {
	if !hasOverlap(windows) {
		return windows
	}

	var edges []time.Duration
	for _, window := range windows {
		edges = append(edges, window.opens, window.shuts)
	}
	slices.Sort(edges)
	edges = slices.Compact(edges)

	var pieces []gateWindow
	var coveredUntil time.Duration // by any window, even one that opens no gate
	var openUntil [topo.Queues]time.Duration
	for i, edge := range edges[:len(edges)-1] {
		piece := gateWindow{opens: edge, shuts: edges[i+1]}
		for ; len(windows) > 0 && windows[0].opens == edge; windows = windows[1:] {
			keepOpen(&openUntil, windows[0])
			coveredUntil = max(coveredUntil, windows[0].shuts)
		}
		for queue, until := range openUntil {
			if until > edge {
				piece.gates |= topo.Queue(queue).Gate()
			}
		}
		if coveredUntil > edge {
			pieces = append(pieces, piece)
		}
	}
	return pieces
}

func hasOverlap(windows []gateWindow) bool {
	for i := 1; i < len(windows); i++ {
		if windows[i].opens < windows[i-1].shuts {
			return true
		}
	}
	return false
}

// keepOpen extends, by queue, the times until which gates are open to the end of a window.
func keepOpen(openUntil *[topo.Queues]time.Duration, window gateWindow) {
	for queue := range topo.Queue(topo.Queues) {
		if window.gates.Open(queue) {
			openUntil[queue] = max(openUntil[queue], window.shuts)
		}
	}
}
