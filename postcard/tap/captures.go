package tap

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/feature"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Options say what the captures do not. With the zero value everything is worked out.
type Options struct {
	// Streams, unless nil, says how to know the flows' frames. It goes before the flows' Destination and VLAN.
	Streams *Streams
	// BaseTime, unless nil, is when the plan begins on the network's clocks.
	BaseTime *time.Duration
	// Synchronized says that all captures were stamped by the network's clocks, so that none is fitted to the plan.
	Synchronized bool
	// PartSize is the number of sightings at which a part ends. Zero means 300,000.
	PartSize int
}

// Captures is a set of files that have been surveyed. It is not safe for concurrent use.
type Captures struct {
	table *postcard.Timetable
	// net has the stated flows, as do stated, rhythms and all ids of flows here: see rhythm.go.
	net     *topo.Network
	stated  []topo.StatedFlow
	rhythms []rhythm
	options Options
	atlas   *atlas
	// routes counts each flow's beats, and frameRoutes its frames.
	routes, frameRoutes *routes
	flows               *identifier

	// sources has the files that are used.
	sources  []*source
	baseTime time.Duration
	// isRebased says that the base time was moved by whole cycles, so that the plan did not begin then.
	isRebased bool
	// covered has the times in which a channel stands for an end, and taps the same for the logs.
	covered  map[watch][]span
	taps     []postcard.Tap
	warnings []string
	doubts   []string
	suspects []topo.NodeID
	// behind has, by passage, how many periods late its frames are when they seem to be on time.
	behind []int64
}

// Open surveys the captures in a folder, or a single one. Each is named after the place where it was taken: a node
// (SW1.pcapng), a port (SW1-eth0.pcap), a cable (SW1-SW2.pcap.gz) or one direction of a cable (SW1-to-SW2.pcap).
// A file that cannot be used gets a warning, and it is an error if none can.
func Open(ctx context.Context, table *postcard.Timetable, path string, options Options) (*Captures, error) {
	net := table.Plan.Network
	if options.Streams != nil && options.Streams.net != net {
		return nil, errors.New("the table of streams was read for another network")
	}
	if err := feature.CheckDiagnosable(table.Plan); err != nil {
		return nil, err
	}
	c := &Captures{table: table, options: options, atlas: newAtlas(net)}
	if err := c.joinFlows(); err != nil {
		return nil, err
	}
	c.flows = newIdentifier(net, options.Streams)
	if options.Streams != nil {
		c.warnings = slices.Clone(options.Streams.warnings)
	}
	if options.BaseTime != nil {
		c.baseTime = *options.BaseTime
	}

	paths, err := capturesIn(path)
	if err != nil {
		return nil, err
	}
	for _, file := range paths {
		if err := c.add(ctx, file); err != nil {
			return nil, err
		}
	}
	blind := c.blindLinks()
	c.sources = slices.DeleteFunc(c.sources, func(s *source) bool { return !c.dropUnreadable(s, blind) })

	if err := c.refuseMirroredMessages(); err != nil {
		return nil, err
	}
	c.setClocks()
	if err := c.refuseFitToVaryingSizes(); err != nil {
		return nil, err
	}
	c.addOmitted(blind)
	c.doubtEndings()
	c.dropMixedUp()
	c.cover()
	if len(c.taps) == 0 {
		return nil, c.nothingToJudge(path)
	}
	c.findHeld()
	c.doubtResidence()
	return c, nil
}

// capturesIn lists the files in a folder that are captures by their names or their content.
func capturesIn(path string) ([]string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, text.PathError(path, err)
	}
	if info.Mode().IsRegular() {
		return []string{path}, nil
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, text.PathError(path, err)
	}

	var paths []string
	for _, entry := range entries {
		file := filepath.Join(path, entry.Name())
		if info, err := os.Stat(file); strings.HasPrefix(entry.Name(), ".") || err == nil && !info.Mode().IsRegular() {
			continue
		}
		if _, isNamedSo := captureStem(file); isNamedSo || capture.IsCapture(file) {
			paths = append(paths, file)
		}
	}
	if len(paths) == 0 {
		return nil, fmt.Errorf("%s: the folder holds no pcap or pcapng file", path)
	}
	return paths, nil
}

// add surveys a file, and keeps it if it shows some link.
func (c *Captures) add(ctx context.Context, path string) error {
	stem, _ := captureStem(path)
	named, nameErr := c.atlas.find(stem)
	s := &source{path: path, named: named}
	if err := c.survey(ctx, s); err != nil {
		return err
	}
	if c.locate(s, nameErr) {
		c.sources = append(c.sources, s)
	}
	return nil
}

func (c *Captures) nothingToJudge(path string) error {
	const maxReasons = 3
	reasons := slices.Clone(c.warnings[:min(len(c.warnings), maxReasons)])
	if len(c.sources) > 0 {
		reasons = append(reasons, "they cover no time after the base time")
	} else if !slices.Contains(c.flows.inUse[declared+1:], true) {
		reasons = append(reasons, "flows are known by their destination and vlan in the scenario, or by a table of streams")
	}
	return fmt.Errorf("%s: no capture can be used: %s", path, strings.Join(reasons, "; "))
}

// warn adds a warning, and returns it.
func (c *Captures) warn(format string, args ...any) string {
	warning := fmt.Sprintf(format, args...)
	if !slices.Contains(c.warnings, warning) {
		c.warnings = append(c.warnings, warning)
	}
	return warning
}

// Warnings names the files, interfaces and flows that are not used, and says why.
func (c *Captures) Warnings() []string { return slices.Clone(c.warnings) }

// BaseTime returns the time on the network's clocks from which the logs count.
func (c *Captures) BaseTime() time.Duration { return c.baseTime }

// Span returns the first and the last time that some capture covers.
func (c *Captures) Span() (from, to time.Duration) {
	whole := span{from: c.taps[0].From, to: c.taps[0].To}
	for _, tap := range c.taps {
		whole = whole.including(tap.From).including(tap.To)
	}
	return whole.from, whole.to
}
