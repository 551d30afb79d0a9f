package schedule_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

func TestAddressesAreStoredButChangeNeitherVersionNorDigestNorTimes(t *testing.T) {
	running := build(testnet.Example("ring6"), schedule.Options{}).Plan

	net := testnet.Example("ring6")
	net.Flows[0].Destination = topo.MAC{0x91, 0xe0, 0xf0, 0, 0xfe, 1}
	net.Flows[1].VLAN = new(topo.VLAN(0))
	result := build(net, schedule.Options{Keep: running})
	if len(result.Kept) != len(net.Flows) || result.Plan.Digest() != running.Digest() {
		t.Errorf("kept %d flows, and the digest is %s", len(result.Kept), result.Plan.Digest())
	}

	var file bytes.Buffer
	if err := result.Plan.Write(&file); err != nil {
		t.Fatal(err)
	}
	stored := file.String()
	if !strings.Contains(stored, `"tsnforge.plan/1"`) {
		t.Error("the plan is not of version 1")
	}
	read := testnet.Must(schedule.Read("plan", &file))
	if !reflect.DeepEqual(read.Network.Flows, net.Flows) {
		t.Errorf("got %+v", read.Network.Flows[:2])
	}

	_, err := schedule.Read("plan", strings.NewReader(strings.Replace(stored, ":fe:01", ":fe", 1)))
	testnet.WantError(t, err, "flows[0]", "destination", "no MAC address")
}
