package yang

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/schedule/internal/devicefit"
	"github.com/tsnforge/tsnforge/topo"
)

// maxInterval is the longest entry that the modules hold, since time-interval-value has 32 bits of nanoseconds.
const maxInterval time.Duration = math.MaxUint32

// Options steer [Export].
type Options struct {
	// Profile is for the nodes that have none.
	Profile topo.Profile
	// BaseTime is when the plan begins on the devices' clocks.
	BaseTime time.Duration
	// OmitLimits leaves out the supported-* nodes, which the modules need and a device may not let anyone write.
	OmitLimits bool
}

// An instanceWriter makes the instances of one plan. Its slices are indexed by port.
type instanceWriter struct {
	Options
	net        *topo.Network
	lists      []devicefit.DeviceList
	interfaces []string
}

// Export writes both encodings for each node that has a gate control list.
func Export(plan *schedule.Plan, options Options) (formatkit.Export, error) {
	plan = formatkit.WithDefaultProfile(plan, options.Profile)
	lists, err := formatkit.DeviceLists(plan)
	if err != nil {
		return formatkit.Export{}, err
	}
	w := instanceWriter{Options: options, net: plan.Network, lists: lists, interfaces: plan.Network.Interfaces()}

	var export formatkit.Export
	stems := formatkit.FileStems(w.net)
	for node, ports := range formatkit.PortsOf(w.net) {
		instance, err := w.instance(ports)
		if err != nil {
			return formatkit.Export{}, err
		}
		if len(instance.Interfaces) == 0 {
			continue
		}
		if err := addBothEncodings(&export, stems[node], instance); err != nil {
			return formatkit.Export{}, err
		}
	}
	return export, nil
}

// instance returns the configuration of a node's ports. Those without a list are left out, since the modules would
// want their limits too.
func (w instanceWriter) instance(ports []topo.LinkID) (interfaceList, error) {
	var instance interfaceList
	for _, port := range ports {
		list := w.lists[port].List
		if len(list) == 0 {
			continue
		}
		table := w.table(port)
		if table.Cycle.Numerator > math.MaxUint32 {
			reason := fmt.Sprintf("its cycle of %v is no fraction of seconds within the limit of 32 bits", list.Cycle())
			return interfaceList{}, formatkit.Refusal(w.net, port, reason, "choose periods in whole microseconds")
		}

		instance.Interfaces = append(instance.Interfaces, interfaceEntry{
			Name:        w.interfaces[port],
			Description: "towards " + w.net.Towards(port),
			Type:        ethernetInterface,
			BridgePort:  bridgePort{Table: table},
		})
	}
	return instance, nil
}

// table returns a port's gate parameters. It states the port's limits where they are known, and else what the list
// needs.
func (w instanceWriter) table(port topo.LinkID) gateParameterTable {
	fitted := w.lists[port]
	cycle := fitted.List.Cycle()
	start := w.BaseTime + fitted.Start
	table := gateParameterTable{
		Enabled:       true,
		InitialStates: timeline.AllOpen,
		List:          controlListOf(fitted.List),
		Cycle:         inSeconds(cycle),
		BaseTime:      ptpTime{Seconds: int64(start / time.Second), Nanoseconds: start % time.Second},
		ConfigChange:  true,
	}
	if w.OmitLimits {
		return table
	}

	limits := devicefit.Of(w.net, port)
	table.MaxEntries = max(limits.Entries, len(table.List.Entries))
	table.MaxInterval = limits.MaxInterval
	if table.MaxInterval == 0 {
		table.MaxInterval = maxInterval
	}
	wholeSeconds := int64(cyclic.Ceil(cycle, time.Second) / time.Second)
	table.MaxCycle = &rationalSeconds{Numerator: wholeSeconds, Denominator: 1}
	return table
}

func controlListOf(list topo.GateList) controlList {
	var entries []controlEntry
	for i, entry := range timeline.Split(list, maxInterval, time.Nanosecond) {
		entries = append(entries, controlEntry{
			Index:     i,
			Operation: setGateStates,
			Interval:  entry.Duration,
			Gates:     entry.Gates,
		})
	}
	return controlList{Entries: entries}
}

// inSeconds counts in nanoseconds where they fit in 32 bits, which is what devices expect most. Otherwise it reduces
// the fraction.
func inSeconds(d time.Duration) rationalSeconds {
	unit := time.Nanosecond
	if d > math.MaxUint32 {
		unit = cyclic.GCD(d, time.Second)
	}
	return rationalSeconds{Numerator: int64(d / unit), Denominator: int64(time.Second / unit)}
}

// addBothEncodings adds the files stem.xml and stem.json.
func addBothEncodings(export *formatkit.Export, stem string, instance interfaceList) error {
	asXML, err := xml.MarshalIndent(instance, "", "  ")
	if err != nil {
		return err
	}
	export.Add(stem+".xml", string(asXML)+"\n")

	var asJSON strings.Builder
	encoder := json.NewEncoder(&asJSON)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(map[string]interfaceList{"ietf-interfaces:interfaces": instance}); err != nil {
		return err
	}
	export.Add(stem+".json", asJSON.String())
	return nil
}
