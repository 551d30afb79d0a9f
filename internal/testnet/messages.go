package testnet

import (
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// WithMessages draws a [Network] in which the first flow, and here and there another, sends a message of several frames
// or has a frequency.
func WithMessages(t *rapid.T) *topo.Network {
	net := Network(t)
	net.NoWrap = false
	for id := range net.Flows {
		flow := &net.Flows[id]
		if id > 0 && rapid.Bool().Draw(t, "is plain") {
			continue
		}
		flow.Release = nil
		switch rapid.IntRange(0, 2).Draw(t, "kind") {
		case 0:
			flow.Frames = rapid.IntRange(2, 4).Draw(t, "frames")
		case 1:
			flow.Message = flow.Size + topo.Bytes(rapid.IntRange(1, 2*int(flow.Size)).Draw(t, "message"))
		case 2:
			flow.SetFrequency(3, oneOf[time.Duration](t, "span", 400, 800)*time.Microsecond)
			flow.Deadline = min(flow.Deadline, flow.Period)
		}
	}
	return net
}

// CameraLine returns two switches in a row, with a flow of each kind that a plan splits, and two plain ones:
//
//	cam  a message of 5 frames in every millisecond, the last one shorter, from a to y
//	sv   4800 frames in a second, from b to y and z
//	ctl  from a to z, and ack from z to a
func CameraLine() *topo.Network {
	net := topo.Ethernet("camera line")
	s1 := net.AddNode(topo.Node{Name: "s1", Switch: true})
	s2 := net.AddNode(topo.Node{Name: "s2", Switch: true})
	cable := func(from, to topo.NodeID) {
		net.AddCable(topo.Link{From: from, To: to, Rate: topo.Gbps, Processing: 2 * time.Microsecond})
	}
	device := func(name string, at topo.NodeID) topo.NodeID {
		id := net.AddNode(topo.Node{Name: name})
		cable(id, at)
		return id
	}
	cable(s1, s2)
	a, b, y, z := device("a", s1), device("b", s1), device("y", s2), device("z", s2)

	flow := func(name string, size topo.Bytes, talker topo.NodeID, listeners ...topo.NodeID) topo.Flow {
		const deadline = 200 * time.Microsecond
		return topo.Flow{
			Name: name, Talker: talker, Listeners: listeners, Size: size, Period: time.Millisecond, Deadline: deadline, Queue: 7,
		}
	}
	cam, sv := flow("cam", 1022, a, y), flow("sv", 128, b, y, z)
	cam.Message = 4500
	sv.SetFrequency(4800, time.Second)
	net.Flows = []topo.Flow{cam, sv, flow("ctl", 200, a, z), flow("ack", 100, z, a)}
	return net
}

// CameraTable returns the timetable of [CameraLine].
func CameraTable() *postcard.Timetable { return Scheduled(CameraLine()) }
