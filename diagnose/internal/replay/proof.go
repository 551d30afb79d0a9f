package replay

import (
	"slices"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/postcard"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// finding names a node and its breach, the thing that no healthy node does. The audit finds most breaches. This file
// adds one that it does not look for.

// proved returns the findings that the postcards alone prove, and that nothing puts in doubt.
func (s *search) proved() []audit.Finding {
	findings := s.duplicates()
	if len(findings) == 0 { // copies upset the queues of healthy ports
		findings = s.auditor.Audit(s.record, s.standardOfProof)
	}
	return slices.DeleteFunc(findings, s.isInDoubt)
}

// duplicates returns a finding for each node that has sent a frame twice which came to it once.
func (s *search) duplicates() []audit.Finding {
	var findings []audit.Finding
	for _, id := range s.doubling {
		point := &s.table.Points[id]
		finding := audit.Finding{Node: point.Node, Port: point.Out, Breach: audit.Duplicated, Point: id}
		cards := s.record.At(id)
		for i := 1; i < len(cards); i++ {
			if !s.areCopies(cards[i-1], cards[i]) {
				continue
			}
			if finding.Cycles == 0 {
				finding.Since = cards[i].Tx
				finding.Proof = []postcard.Postcard{cards[i-1], cards[i]}
			}
			finding.Cycles++
			finding.Until = cards[i].Tx
		}
		if finding.Cycles >= s.standardOfProof.Cycles {
			findings = append(findings, finding)
		}
	}
	return findings
}

// noteCopies remembers a point if its latest postcards are of two copies of one frame.
func (s *search) noteCopies(id postcard.PointID, latest int) {
	cards := s.record.At(id)
	for i := max(len(cards)-latest, 1); i < len(cards); i++ {
		if s.areCopies(cards[i-1], cards[i]) && !slices.Contains(s.doubling, id) {
			s.doubling = append(s.doubling, id)
		}
	}
}

// areCopies reports whether two postcards of one point show one frame that came once and left twice. Two frames on one
// link are at least a frame's length apart, which a repeated postcard is not.
func (m *Method) areCopies(first, second postcard.Postcard) bool {
	point := &m.table.Points[first.Point]
	if point.IsListener() || first.Seq != second.Seq {
		return false
	}
	net := m.table.Plan.Network
	size := net.Flows[point.Flow].SmallestSize()
	cameOnce := (second.Rx - first.Rx).Abs() < net.Transmission(point.In, size)/2
	leftTwice := second.Tx-first.Tx > net.Transmission(point.Out, size)/2
	return cameOnce && leftTwice
}
