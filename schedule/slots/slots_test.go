package slots_test

import (
	"fmt"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule/slots"
	"github.com/tsnforge/tsnforge/topo"
)

func tableWith(traffic ...string) (content string) {
	for _, each := range traffic {
		content += "[[slot]]\nlength = \"0,1 ms\"\ntraffic = " + each + "\n"
	}
	return content
}

func TestEachSlotGetsQueues(t *testing.T) {
	for content, want := range map[string]string{
		tableWith(`["ptp", "lldp"]`, `"profinet"`, `["ipv4"]`):            "[80 40 3f]",
		tableWith(`["ptp", "pcp:3"]`, `[]`, `[0x8892]`, `"pcp 7"`):        "[08 00 40 80]",
		tableWith(`["ptp", "goose"]`, `["ptp", "other"]`, `["goose"]`):    "[c0 bf 40]",
		tableWith(`"ptp"`+"\nqueues = [0, 7]", `"goose"`, `["untagged"]`): "[81 40 3e]",
	} {
		var gates []string
		for _, entry := range testnet.Must(slots.Load(testnet.File(t, "g", content))).GateList() {
			gates = append(gates, fmt.Sprintf("%02x", entry.Gates))
		}
		if fmt.Sprint(gates) != want {
			t.Errorf("%s: %v, not %s", content, gates, want)
		}
	}
}

func TestBadTablesAreNamedWithTheirLine(t *testing.T) {
	for content, want := range map[string]string{
		"rate = \"1Gbps\"":                    "g: the table has no [[slot]]",
		tableWith(`"ptp"`, `["profnet"]`):     `g:6: traffic "profnet"`,
		tableWith(`[]`):                       "g:3: no slot has any traffic",
		"[[slot]]\nlength = 5\ntraffic = []":  "g:2: length",
		"[[slot]]\nlenght = \"5us\"":          `g:2: unknown key "lenght"`,
		"rate = \"1kbps\"\n" + tableWith("5"): "g:1: the rate",
		"links = []":                          "this is a scenario",
	} {
		_, err := slots.Load(testnet.File(t, "g", content))
		testnet.WantError(t, err, want)
	}
}

func TestAPortsTrafficFollowsItsPriorities(t *testing.T) {
	net := topo.Ethernet("two")
	net.AddCable(topo.Link{Rate: topo.Gbps, Port: &topo.Port{Priorities: []topo.Queue{0, 0, 0, 0, 0, 1, 2, 2}}})
	net.SyncPriority = new(topo.Queue(6))
	got := slots.OfList(net, 0, topo.GateList{{Gates: 0b100, Duration: 5}, {Gates: 0b11011010, Duration: 7}}).Slots
	if want := "[{queue 2 5ns [lldp untagged pcp:6 pcp:7 ptp untagged] 4 false} {queues 1,3-4,6-7 7ns [lldp untagged pcp:5] 218 false}]"; fmt.Sprint(got) != want {
		t.Error(got)
	}
}
