package exchange

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/inet"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/nesting"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/taprio"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/tsnkit"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/yang"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/ziggo"
	"github.com/tsnforge/tsnforge/topo"
)

// Format is a target of [Export].
type Format string

// The formats that [Export] writes.
const (
	// Taprio is a shell script of tc commands for each node.
	Taprio Format = "taprio"
	// YANG is an instance of the IEEE 802.1Qcw modules for each node, in XML and in JSON.
	YANG Format = "yang"
	// INET is a network and a configuration for the INET framework of OMNeT++.
	INET Format = "inet"
	// NeSTiNg is the same for NeSTiNg, with its schedule in the dialect of 2020.
	NeSTiNg Format = "nesting"
	// ZIGGO is the JSON files of that testbed.
	ZIGGO Format = "ziggo"
	// Tsnkit is the CSV files of a scenario and its schedule.
	Tsnkit Format = "tsnkit"
)

// Formats returns every format.
func Formats() []Format { return []Format{Taprio, YANG, INET, NeSTiNg, ZIGGO, Tsnkit} }

// ExportOptions steer [Export] to [Taprio] and [YANG]. The zero value is the default.
type ExportOptions struct {
	// BaseTime is when the plan begins, counted from the epoch of the devices' clocks.
	BaseTime time.Duration
	// Profile is for the nodes that have none. Without it, taprio gates them in software.
	Profile topo.Profile
	// OmitLimits leaves out YANG's supported-* nodes, which the modules need and a device may not let anyone write.
	OmitLimits bool
	// Faulty says that the plan is meant to fail its check, which then gets no warning.
	Faulty bool
}

// File is one file of an export. Its name has no folder, whatever the nodes are called.
type File struct {
	Name    string
	Content []byte
}

// maxBaseTime is half of what a time.Duration holds, so that the times of a plan can be added to it.
const maxBaseTime time.Duration = 1 << 62

// Export returns the files of a plan in a format. A plan that the format cannot hold whole gives an error that names
// the port, the limit, and the setting that would mend it. A plan that fails its check is exported with a warning,
// unless a route is broken.
func Export(plan *schedule.Plan, format Format, options ExportOptions) (files []File, warnings []string, err error) {
	violations, err := plan.Check()
	if err != nil {
		return nil, nil, err
	}
	for _, violation := range violations {
		if violation.Rule == schedule.RouteRule {
			return nil, nil, errors.New(violation.Message)
		}
	}
	if format.hasTalkers() && len(plan.Hops) == 0 {
		return nil, nil, errors.New("the plan has no flows")
	}
	if err := options.validate(); err != nil {
		return nil, nil, err
	}

	if !format.hasTalkers() {
		plan = withIdlePortsOpened(plan, options.Profile)
	}
	if err := checkCables(plan.Network, format); err != nil {
		return nil, nil, err
	}
	if err := checkTalkers(plan, format); err != nil {
		return nil, nil, err
	}

	export, err := writeFormat(plan, format, options)
	if err != nil {
		return nil, nil, err
	}
	if len(export.Files) == 0 {
		return nil, nil, errors.New("no port has a gate list, so there is nothing to load")
	}

	warnOfTalkers(&export.Warnings, plan, format)
	warnOfUnusedSettings(&export.Warnings, plan.Network, options.Profile)
	if len(violations) > 0 && !options.Faulty {
		export.Warn("the plan fails its check: %s", violations[0].Message)
	}
	for _, file := range export.Files {
		files = append(files, File(file))
	}
	return files, export.Warnings, nil
}

func (o ExportOptions) validate() error {
	if o.BaseTime < 0 || o.BaseTime > maxBaseTime {
		return fmt.Errorf("the base time must be from 0 to %dns", maxBaseTime.Nanoseconds())
	}
	if o.Profile != "" && !slices.Contains(topo.Profiles(), o.Profile) {
		return fmt.Errorf("unknown profile %q", o.Profile)
	}
	return nil
}

// checkCables refuses several cables between two nodes for a format that knows a link only by its ends.
func checkCables(net *topo.Network, format Format) error {
	further := slices.IndexFunc(net.Links, func(link topo.Link) bool { return link.Cable != 0 })
	if further < 0 || format != ZIGGO && format != Tsnkit {
		return nil
	}
	reason := fmt.Sprintf("it is on a further cable, and %s is limited to one cable between two nodes", format)
	return formatkit.Refusal(net, topo.LinkID(further), reason, "schedule the network anew with one, or take another format")
}

// writeFormat calls the writer of a format. A new format needs a case here, and a place in [Formats].
func writeFormat(plan *schedule.Plan, format Format, options ExportOptions) (formatkit.Export, error) {
	switch format {
	case Taprio:
		return taprio.Export(plan, options.Profile, options.BaseTime)
	case YANG:
		return yang.Export(plan, yang.Options{
			Profile:    options.Profile,
			BaseTime:   options.BaseTime,
			OmitLimits: options.OmitLimits,
		})
	case INET:
		return inet.Export(plan)
	case NeSTiNg:
		return nesting.Export(plan)
	case ZIGGO:
		return ziggo.Export(plan)
	case Tsnkit:
		return tsnkit.Export(plan)
	}
	return formatkit.Export{}, fmt.Errorf("unknown format %q", format)
}

// warnOfUnusedSettings warns of the parts of a network that no format exports, and of a node to which the profile of
// the options does not apply.
func warnOfUnusedSettings(warnings *formatkit.Warnings, net *topo.Network, profile topo.Profile) {
	hasPortSettings := func(link topo.Link) bool { return link.Port != nil }
	if len(net.Traffic) > 0 || slices.ContainsFunc(net.Links, hasPortSettings) {
		warnings.Warn("background traffic, and the settings of ports other than their gate lists, are not exported")
	}
	hasMaxSDU := func(link topo.Link) bool {
		return link.Port != nil && len(link.Port.MaxSDU) > 0 && slices.Max(link.Port.MaxSDU) > 0
	}
	if port := slices.IndexFunc(net.Links, hasMaxSDU); port >= 0 {
		warnings.Warn("the max SDU of port %s is not exported, nor that of any other", net.PortName(topo.LinkID(port)))
	}

	if len(net.Filters) > 0 {
		const format = "%s is not exported, nor any other stream filter, so nothing stops a late or surplus frame"
		warnings.Warn(format, net.FilterName(&net.Filters[0]))
	}
	if profile == "" {
		return
	}
	for _, node := range net.Nodes {
		if node.Profile != "" && node.Profile != profile {
			warnings.Warn("%s keeps its profile %s, as does any node that has one", node.Name, node.Profile)
			return
		}
	}
}
