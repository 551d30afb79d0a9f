package sdn

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/timeline"
)

// A Window is a protected window of a port, or the guard band before one.
type Window struct {
	Port      string
	GuardBand bool
	From, To  time.Duration
}

// Windows returns, for drawing, those that lie between two times, cut off there. A port with more than most has none.
func (m *Model) Windows(from, to time.Duration, most int) (all []Window) {
	for i := range m.ports {
		p := &m.ports[i]
		protected := p.unprotected.Shut()
		if len(protected) == 0 || int64((to-from)/p.cycle) > int64(most/len(protected)) {
			continue
		}
		for base := cyclic.Floor(from, p.cycle) - 2*p.cycle; base < to; base += p.cycle {
			for kind, spans := range [][]timeline.Span{protected, p.guardBands} {
				for _, span := range spans {
					if w := (Window{p.name, kind > 0, max(base+span.From, from), min(base+span.To, to)}); w.From < w.To {
						all = append(all, w)
					}
				}
			}
		}
	}
	return all
}

// Cycle returns the longest time after which a port's windows repeat, or 0 if no port has any.
func (m *Model) Cycle() (longest time.Duration) {
	for i := range m.ports {
		if len(m.ports[i].windows) > 0 {
			longest = max(longest, m.ports[i].cycle)
		}
	}
	return longest
}
