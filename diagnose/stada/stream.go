package stada

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/topo"
)

// A stream is the frames that have one header.
type stream struct {
	header capture.Header
	class  classID
	// cutClasses, once a frame was cut short, holds the classes that such a frame may be of.
	cutClasses []classID
	side       side
	// isJudged says that some of the frames are taken to be sent by the port.
	isJudged bool

	largest topo.Bytes
	gaps    stats.Gaps
	// latest is the stamp of the latest frame, and latestGap the time from the one before it.
	latest, latestGap time.Duration
	// keepsPace says that the latest gap is within a third of the one before, as a periodic talker's is, jitter and all.
	keepsPace bool
}

func (s *stream) add(frame *sighting) {
	s.largest = max(s.largest, frame.size)
	s.gaps.Add(frame.stamp)

	gap := frame.stamp - s.latest
	s.keepsPace = (gap - s.latestGap).Abs() < gap/3
	s.latest = frame.stamp
	s.latestGap = gap
}

// summary returns the stream as a report has it.
func (s *stream) summary(list *intendedList) Stream {
	summary := Stream{
		From:      s.header.From.String(),
		To:        s.header.To.String(),
		Protocol:  s.header.Protocol(),
		EtherType: uint16(s.header.Outer),
		Tagged:    s.header.Tagged(),
		Priority:  topo.Queue(s.header.Priority()),
		VLAN:      s.header.VLAN(),
		Frames:    s.gaps.Events,
		Largest:   s.largest,
		Period:    s.gaps.Median(),
		MinGap:    s.gaps.Least,
		MaxGap:    s.gaps.Greatest,
	}
	if s.isJudged && s.class != unlisted && len(s.cutClasses) <= 1 {
		summary.Class = list.classes[s.class].name
	}
	return summary
}
