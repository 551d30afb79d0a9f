package nesting

import (
	"encoding/xml"
	"strconv"
	"strings"

	"github.com/tsnforge/tsnforge/schedule/exchange/internal/omnet"
)

// filteringDatabases is the content of forwarding.xml.
type filteringDatabases struct {
	XMLName  xml.Name            `xml:"filteringDatabases"`
	Switches []filteringDatabase `xml:"filteringDatabase"`
}

// A filteringDatabase is the forwarding table of one switch.
type filteringDatabase struct {
	Module  string           `xml:"id,attr"`
	Entries []multicastEntry `xml:"static>forward>multicastAddress"`
}

// A multicastEntry sends one flow's frames out of some ports.
type multicastEntry struct {
	Address string `xml:"macAddress,attr"`
	// Ports has spaces between its numbers, since NeSTiNg stops reading at a comma.
	Ports string `xml:"ports,attr"`
}

// filteringDatabases gives each switch an entry for each flow that comes to it.
func (e exporter) filteringDatabases() filteringDatabases {
	var all filteringDatabases
	for id, node := range e.Network.Nodes {
		if !node.Switch {
			continue
		}
		database := filteringDatabase{Module: e.Modules[id]}
		for _, visit := range e.Visits[id] {
			database.Entries = append(database.Entries, e.entryFor(visit))
		}
		all.Switches = append(all.Switches, database)
	}
	return all
}

func (e exporter) entryFor(visit omnet.Visit) multicastEntry {
	var ports []string
	for _, port := range e.Exits(visit) {
		ports = append(ports, strconv.Itoa(int(port)))
	}
	return multicastEntry{Address: e.GroupAddress(visit.Flow), Ports: strings.Join(ports, " ")}
}
