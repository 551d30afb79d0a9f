package stada

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/schedule/slots"
	"github.com/tsnforge/tsnforge/topo"
)

// DefaultTolerance is how far off a timestamp may be, beyond the step in which the capture counts. For a table from
// [slots.OfPort], the plan's margin for clock error and 200 ns of noise are added.
const DefaultTolerance = 500 * time.Nanosecond

// Options describe how a capture was made.
type Options struct {
	// Delay is how much later than a frame's first bit left the port its timestamp reads.
	Delay time.Duration
	// Tolerance, unless zero, replaces [DefaultTolerance] and what is added to it.
	Tolerance time.Duration
	// Interface, unless nil, is the one to read of a file that has several. Otherwise it is that of the first packet.
	Interface *int
	// Stamps, unless empty, says which bit of a frame its timestamp is of. Otherwise that is worked out.
	Stamps Stamps
	// Incoming, unless empty, picks the frames that came in at the port, and are not judged. It is selectors as in
	// [slots.Slot.Traffic], parted by commas. Otherwise they are told by the file's flags, the plan and their addresses.
	// "none" says that the capture holds only the port's own frames.
	Incoming string
	// Direct says that the traffic has passed no gate before the port's, so that a gap in random traffic counts against
	// a table. A table from [slots.OfPort] knows the gates upstream, and ignores it.
	Direct bool
}

// Stamps says when a capture takes a frame's timestamp.
type Stamps string

// The two ends of a frame.
const (
	FirstBit Stamps = "first"
	LastBit  Stamps = "last"
)

func (o Options) validate() error {
	if o.Delay.Abs() > topo.MaxTime || o.Tolerance < 0 || o.Tolerance > topo.MaxTime {
		return fmt.Errorf("the delay and the tolerance must be at most %v, and the tolerance not negative",
			topo.MaxTime)
	}
	if o.Stamps != "" && o.Stamps != FirstBit && o.Stamps != LastBit {
		return fmt.Errorf("the stamps must be %q or %q, not %q", FirstBit, LastBit, o.Stamps)
	}
	return nil
}

// incoming returns the selectors of [Options.Incoming], or nil if it says nothing.
func (o Options) incoming() ([]capture.Selector, error) {
	if o.Incoming == "" {
		return nil, nil
	}
	selectors := []capture.Selector{}
	if o.Incoming == "none" {
		return selectors, nil
	}
	for written := range strings.SplitSeq(o.Incoming, ",") {
		selector, err := capture.ParseSelector(written)
		if err != nil {
			return nil, fmt.Errorf("incoming traffic %q: %w", written, err)
		}
		selectors = append(selectors, selector)
	}
	return selectors, nil
}

// Analyze reads a pcap or pcapng capture of one port, and reports whether the port runs a table. It takes one pass, in
// memory that hardly grows. If the file is damaged, what comes before the damage is used and the report has a warning.
func Analyze(table slots.Table, source io.Reader, options Options) (Report, error) {
	return AnalyzeContext(context.Background(), table, source, options)
}

// AnalyzeContext is [Analyze], but gives up with the context's error once that is done. It looks at the context between
// frames, so it does not interrupt a read that blocks.
func AnalyzeContext(ctx context.Context, table slots.Table, file io.Reader, options Options) (Report, error) {
	if err := table.Validate(); err != nil {
		return Report{}, err
	}
	if err := options.validate(); err != nil {
		return Report{}, err
	}
	if err := checkOrigin(table.Origin); err != nil {
		return Report{}, err
	}
	incoming, err := options.incoming()
	if err != nil {
		return Report{}, err
	}
	reader, err := capture.NewReader(file)
	if err != nil {
		return Report{}, err
	}

	frames := &source{reader: reader, options: options, rate: table.Rate}
	head := readHead(ctx, frames)
	a := newAnalysis(newIntendedList(table), options, head, frames.tick())
	a.sides = surveySides(a.list, head, incoming, a.slack)
	a.sides.findAlibi(head, a.checkers)
	for i := range head {
		a.add(&head[i])
	}
	for ctx.Err() == nil {
		frame, more := frames.next()
		if !more {
			break
		}
		a.add(&frame)
	}
	if err := ctx.Err(); err != nil {
		return Report{}, err
	}
	if len(head) == 0 {
		if err := frames.whyNoFrames(); err != nil {
			return Report{}, err
		}
	}

	report := a.report()
	report.Warnings = frames.warnings()
	return report, nil
}

// readHead returns the first frames of a capture, from which the directions and the step of the timestamps are
// worked out.
func readHead(ctx context.Context, frames *source) []sighting {
	const maxFrames = 1 << 16 // arbitrary; they take 4 MB
	var head []sighting
	for len(head) < maxFrames && ctx.Err() == nil {
		frame, more := frames.next()
		if !more {
			break
		}
		head = append(head, frame)
	}
	return head
}
