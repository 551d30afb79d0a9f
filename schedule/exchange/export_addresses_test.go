package exchange_test

import (
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule/exchange"
	"github.com/tsnforge/tsnforge/topo"
)

func TestSimulatorsGetAFlowsDestinationOrAWarning(t *testing.T) {
	net := testnet.Example("ring6")
	net.Flows[0].Destination = topo.MAC{0x91, 0xe0, 0xf0, 0, 0xfe, 1}
	net.Flows[1].Destination = topo.MAC{3, 0, 0, 0, 0, 5} // what flow 5 would be given
	net.Flows[2].Destination = topo.MAC{2, 0, 0, 0, 0xfe, 2}
	net.Flows[3].VLAN = new(topo.VLAN(10))
	plan := testnet.Scheduled(net).Plan

	for _, format := range []exchange.Format{exchange.INET, exchange.NeSTiNg} {
		files, warnings, err := exchange.Export(plan, format, exchange.ExportOptions{})
		if err != nil {
			t.Fatal(err)
		}
		var all strings.Builder
		for _, file := range files {
			all.Write(file.Content)
		}
		all.WriteString(strings.Join(warnings, "\n"))

		for _, want := range []string{
			"91:E0:F0:00:FE:01", "03:00:00:00:00:05", "03:00:00:00:00:23",
			`"f2" are sent to 03:00:00:00:00:02 and not to 02:00:00:00:fe:02`, `VLANs of flows such as "f3"`,
		} {
			if !strings.Contains(all.String(), want) {
				t.Errorf("%s lacks %q", format, want)
			}
		}
	}
}
