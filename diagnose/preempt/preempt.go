// Package preempt finds the faults of frame preemption on one link, after section 4 of the STADA paper. It reads
// captures of mPackets or of LLDP, and what ethtool --json -I --show-mm says at the two ends.
package preempt

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/topo"
)

// Kind is a kind of fault in preemption.
type Kind string

// The static faults keep preemption from coming up, or from working at all.
const (
	NoLLDP Kind = "no-lldp"
	// NoTLV: LLDP does not announce the capability.
	NoTLV      Kind = "no-tlv"
	Unanswered Kind = "unanswered"
	// FragSize: fragments are shorter than the receiver takes.
	FragSize Kind = "frag-size"
	// Inactive: preemption is not enabled, or has not become active.
	Inactive Kind = "inactive"
	// Unreceived: one end preempts, and the other takes no preemptable frames.
	Unreceived Kind = "unreceived"
)

// The dynamic faults show while it runs.
const (
	// Reassembly: frames are begun and not finished.
	Reassembly Kind = "reassembly"
	// BadSMD: a delimiter has no meaning, or continues a frame that has not begun.
	BadSMD    Kind = "bad-smd"
	FragCount Kind = "frag-count"
	BadMCRC   Kind = "bad-mcrc"
	// BadFCS: a whole frame, or its last fragment, is damaged.
	BadFCS Kind = "bad-fcs"
	// Jitter: express frames wait for frames that should have been cut.
	Jitter Kind = "express-jitter"
)

// IsStatic reports whether the fault is one of bringing preemption up.
func (f Kind) IsStatic() bool {
	return slices.Contains([]Kind{NoLLDP, NoTLV, Unanswered, FragSize, Inactive, Unreceived}, f)
}

// Finding is a fault, with what shows it.
type Finding struct {
	Kind Kind
	// Where is the source, and the interface in it if it has several.
	Where, Message string
	// Count is how often it was seen. FirstPacket is the first time's number in the capture, from 1, or 0.
	Count, FirstPacket int64
	// Causes has the likeliest first.
	Causes []string
}

// Status is whether preemption works.
type Status string

// The verdicts.
const (
	Healthy Status = "healthy"
	Faulty  Status = "faulty"
	// Inconclusive: nothing shows whether preemption is in use.
	Inconclusive Status = "inconclusive"
)

// Traffic counts what one interface of a capture has seen.
type Traffic struct {
	Where string
	// Express includes LLDP, and all frames of a capture that has no mPackets. Cuts counts the continuations.
	Packets, Express, Preemptable, Cuts, Verify, Respond, LLDP int64
}

// Report is what the sources show.
type Report struct {
	Status Status
	// Findings has the static ones first, since the others may follow from them.
	Findings []Finding
	// Notes says what could not be checked, and Warnings which captures are damaged.
	Notes, Warnings []string
	Traffic         []Traffic
}

// Source is a capture or the output of ethtool, told by its content. Each interface of a capture is taken to see one
// direction of the link, unless its packets show two senders.
type Source struct {
	Name    string
	Content io.Reader
}

// Options steer [Analyze].
type Options struct {
	// Rate is the link's. Zero means the slowest of Ethernet's at which the packets do not overlap.
	Rate topo.Rate
}

// A link gathers what is known of it.
type link struct {
	Options
	Report
	directions []*direction
	ends       []end
}

// Analyze reads the sources of one link, each in one pass and in bounded memory.
func Analyze(options Options, sources ...Source) (Report, error) {
	if options.Rate < 0 {
		return Report{}, errors.New("the rate must not be negative")
	}
	l := &link{Options: options}
	for _, source := range sources {
		if err := l.read(source); err != nil {
			return Report{}, err
		}
	}
	for _, d := range l.directions {
		d.finish()
	}
	l.checkAnnouncements()
	for _, d := range l.directions {
		l.checkVerification(d)
		l.checkFragments(d)
		l.checkJitter(d)
		l.Traffic = append(l.Traffic, d.Traffic)
	}
	l.checkEnds()
	l.conclude()
	return l.Report, nil
}

func (l *link) read(source Source) error {
	const mostDirections = 2
	content := bufio.NewReader(source.Content)
	head, _ := content.Peek(4) // the readers meet any error again
	if !capture.Begins(head) {
		return l.readStatus(source.Name, content)
	}
	reader, err := capture.NewReader(content)
	if err != nil {
		return text.PathError(source.Name, err)
	}
	byPlace := map[int]*direction{}
	of := func(in *capture.Interface) *direction {
		if byPlace[in.Place] == nil {
			byPlace[in.Place] = newDirection(source.Name, in)
			l.directions = append(l.directions, byPlace[in.Place])
		}
		return byPlace[in.Place]
	}
	for packet := reader.Next(); packet != nil && len(l.directions) <= mostDirections; packet = reader.Next() {
		of(packet.Interface).take(packet)
	}
	for _, in := range reader.Interfaces {
		if len(reader.Interfaces) <= mostDirections || byPlace[in.Place] != nil { // a direction may be silent
			if d := of(in); !in.Link.IsEthernet() {
				return fmt.Errorf("%s: its link type %d is none of mPackets, Ethernet and Linux's cooked captures", source.Name, in.Link)
			} else if len(byPlace) > 1 || reader.Interfaces[len(reader.Interfaces)-1].Place > 0 {
				d.Where = fmt.Sprintf("%s, interface %d", source.Name, in.Place)
			}
		}
	}
	if len(l.directions) > mostDirections {
		return fmt.Errorf("%s: with it the captures have more interfaces than the two directions of one link", source.Name)
	}
	if reader.Damage != nil {
		l.Warnings = append(l.Warnings, fmt.Sprintf("%s: %v; what comes before is used", source.Name, reader.Damage))
	}
	return nil
}

func (l *link) find(fault Kind, where string, seen tally, causes []string, format string, args ...any) {
	l.Findings = append(l.Findings, Finding{fault, where, fmt.Sprintf(format, args...), seen.count, seen.first, causes})
}

func (l *link) notef(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(l.Notes, note) {
		l.Notes = append(l.Notes, note)
	}
}

// inUse reports whether anything shows that an end preempts.
func (l *link) inUse() bool {
	return slices.ContainsFunc(l.ends, func(e end) bool { return e.Active }) || slices.ContainsFunc(l.directions, func(d *direction) bool {
		return d.Preemptable+d.Respond > 0 || slices.ContainsFunc(d.speakers, func(s speaker) bool { return s.Active })
	})
}

func (l *link) conclude() {
	dynamic := func(f Finding) int {
		if f.Kind.IsStatic() {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(l.Findings, func(a, b Finding) int { return dynamic(a) - dynamic(b) })
	switch {
	case len(l.Findings) > 0:
		l.Status = Faulty
	case l.inUse():
		l.Status = Healthy
	default:
		l.Status = Inconclusive
		l.notef("nothing shows that preemption is active: no preemptable frame, no response to verify, and no end that says so")
	}
	if len(l.ends) == 1 {
		l.notef("with the status of one end only, the settings of the two are not compared")
	}
	if len(l.directions) == 1 && !l.directions[0].both {
		l.notef("only one direction is captured, so the partner's LLDP and responses are not checked")
	}
}

// A tally counts a symptom.
type tally struct{ count, first int64 }

func (t *tally) add(packet int64) {
	if t.count++; t.count == 1 {
		t.first = packet
	}
}

func brief(t time.Duration) time.Duration { return unit.Rounded(t, 3) }
