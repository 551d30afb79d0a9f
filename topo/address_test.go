package topo_test

import (
	"net"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/topo"
)

func TestAddressesAreReadAsTheStandardLibraryDoes(t *testing.T) {
	for _, written := range []string{
		"91:e0:f0:00:fe:01", "91-E0-F0-00-FE-01", "91e0.f000.fe01", "91e0f000fe01",
		"", "91:e0:f0:00:fe", "91:e0:f0:00:fe:1", "91:e0-f0:00:fe:01", "91:e0:f0:00:fe:0g", "91:e0:f0:00:fe:01:", "plc",
	} {
		want, wantErr := net.ParseMAC(written)
		got, err := topo.ParseMAC(written)
		if (err == nil) != (wantErr == nil) || err == nil && got.String() != want.String() {
			t.Errorf("%q gives %v, %v; want %v, %v", written, got, err, want, wantErr)
		}
	}
}

func scenarioWithFlows(t *testing.T, flows string) string {
	const network = "devices = ['x', 'y']\nlinks = [['x', 'y']]\n"
	return testnet.File(t, "net.toml", network+"flows = [\n"+flows+"\n]\n[defaults]\nvlan = 7\n")
}

func TestAddressesAreSavedAndLoaded(t *testing.T) {
	network := testnet.Must(topo.Load(scenarioWithFlows(t, `
		{ talker = "x", listener = "y", destination = "01-0C-CD-04-00-01", vlan = 0 },
		{ talker = "x", listener = "y" },`)))
	first, second := network.Flows[0], network.Flows[1]
	if first.Destination != (topo.MAC{1, 0x0c, 0xcd, 4, 0, 1}) || *first.VLAN != 0 {
		t.Errorf("got %v in VLAN %d", first.Destination, *first.VLAN)
	}
	if !second.Destination.IsZero() || *second.VLAN != 7 {
		t.Errorf("got %v in VLAN %d", second.Destination, *second.VLAN)
	}

	path := filepath.Join(t.TempDir(), "saved.toml")
	if err := network.Save(path); err != nil {
		t.Fatal(err)
	}
	if again := testnet.Must(topo.Load(path)); !reflect.DeepEqual(again.Flows, network.Flows) {
		t.Errorf("got %+v, want %+v", again.Flows, network.Flows)
	}
}

func TestBadAddressesAreRefused(t *testing.T) {
	for keys, want := range map[string]string{
		`destination = "01:02"`:             `"01:02" is no MAC address`,
		`destination = "y"`:                 "a node goes under listener",
		`destination = "00:00:00:00:00:00"`: "no frame is sent to",
		`vlan = 4095`:                       "vlan must be from 0 to 4094, not 4095",
		`vlan = 65537`:                      "not 65537",
		`vlan = -1`:                         "not -1",
	} {
		_, err := topo.Load(scenarioWithFlows(t, `{ talker = "x", listener = "y", `+keys+` }`))
		testnet.WantError(t, err, "net.toml:4:", want)
	}
}

func TestFlowsWithOneHeaderGetAWarning(t *testing.T) {
	const flow = `{ talker = "x", listener = "y", destination = "03:00:00:00:00:01"`
	alike := scenarioWithFlows(t, flow+" },\n"+flow+", size = 100 },")
	reads("f1", `net.toml:5: flows with the same talker, destination, VLAN and priority`).check(t, topo.LoadOptions{}, alike)
	apart := scenarioWithFlows(t, flow+" },\n"+flow+", vlan = 8 },\n"+flow+", queue = 6 },")
	reads("f2").check(t, topo.LoadOptions{}, apart)
}

func TestAddressesInSheets(t *testing.T) {
	const address, sent = "01-0C-CD-04-00-01", "to 01:0c:cd:04:00:01"
	for flows, want := range map[string]outcome{
		"Source,Destination,Destination MAC,VLAN ID\nx,y," + address + ",26": reads(sent + " in VLAN 26"),
		"Publisher,Subscriber,Destination,VID\nx,y," + address + ",0x01A":    reads(sent + " in VLAN 26"),
		"talker,listener,Destination (MAC),VLAN\nx,y," + address + ",005":    reads(sent + " in VLAN 5"),
		"talker,listener,DMAC,VLAN,VLAN priority\nx,y,-,n/a,4":               reads("queue 4, route [], release <nil>\n"),

		"talker,listener,VLAN\nx,y,010":                      reads("<nil>\n", "010 may be hexadecimal; write 10 or 0x010"),
		"talker,listener,VLAN (hex)\nx,y,100":                reads("<nil>\n", `"VLAN (hex)" is no vlan`),
		"talker,listener,VLAN\nx,y,4095":                     reads("<nil>\n", "line 2: vlan must be from 0 to 4094"),
		"talker,listener,Destination address\nx,y,239.0.0.1": reads("<nil>\n", `"239.0.0.1" is no MAC address`),
	} {
		t.Run(flows, func(t *testing.T) { want.checkInEitherOrder(t, star, flows) })
	}

	// Where nodes are named by their addresses, the column is still the listener.
	links := "from,to\nx,S\nS," + address
	reads("x to "+address).checkInEitherOrder(t, links, "talker,Destination (MAC)\nx,"+address)
}
