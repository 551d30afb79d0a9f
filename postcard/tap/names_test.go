package tap

import (
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/topo"
)

func TestFilesOfSeveralCables(t *testing.T) {
	net := topo.Ethernet("")
	front := net.AddNode(topo.Node{Name: "front"})
	rear := net.AddNode(topo.Node{Name: "rear"})
	net.AddCable(topo.Link{From: front, To: rear})
	net.AddCable(topo.Link{From: front, To: rear, Cable: 2})
	places := newAtlas(net)

	for stem, want := range map[string]string{
		"front-rear":                "front→rear",
		"front-rear-cable1":         "front→rear",
		"front-rear-001":            "front→rear",
		"front-rear#2":              "front→rear#2",
		"tap_Front_Rear_cable2_001": "front→rear#2",
		"rear-to-front-cable2":      "rear→front#2",
		"front-eth1":                "front→rear#2",
		"front-rear-2":              "its name may mean the link from front to rear or the link from front to rear#2",
		"front-rear_2":              "its name may mean the link from front to rear or the link from front to rear#2",
		"front-rear-cable3":         errUnknownName.Error(),
	} {
		where, err := places.find(stem)
		if err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got the error %q, want %q", stem, err, want)
		}
		if err == nil && net.PortName(where.link) != want {
			t.Errorf("%s is %s, want %s", stem, net.PortName(where.link), want)
		}
	}
}
