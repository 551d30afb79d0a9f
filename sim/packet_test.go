package sim_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func TestFramesCarryTheirFlowsDestinationAndVLAN(t *testing.T) {
	net := testnet.Example("ring6").Only([]topo.FlowID{0})
	net.Flows[0].Destination = topo.MAC{0x91, 0xe0, 0xf0, 0, 0xfe, 1}
	net.Flows[0].VLAN = new(topo.VLAN(0x123))
	table := testnet.Scheduled(net)

	var frame []byte
	options := sim.Options{
		Captured: table.Plan.Route(0),
		Capture:  func(packet sim.Packet) { frame = bytes.Clone(packet.Bytes) },
	}
	testnet.Must(sim.NewModel(table).Start(options)).Run(2*time.Millisecond, nil)

	wantTag := []byte{0x81, 0x00, 0xe1, 0x23} // priority 7
	if topo.MAC(frame) != net.Flows[0].Destination || !bytes.Equal(frame[12:16], wantTag) {
		t.Errorf("the frame begins with %x", frame[:16])
	}
}
