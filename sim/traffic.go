package sim

import (
	"math/rand/v2"
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A source times the frames of background traffic, by true time.
type source struct {
	*topo.Traffic
	rng  *rand.Rand
	last time.Duration
}

func (m *Model) addTraffic() {
	router := topo.NewRouter(m.net)
	for i, traffic := range m.net.Traffic {
		routes, _ := router.Routes(traffic.AsFlow(), 1)
		route, first := routes[0], hopID(len(m.hops))
		feeders, _ := m.net.Feeders(traffic.AsFlow(), route)
		for _, link := range route {
			m.addHop(Stream(len(m.net.Flows)+i), link, m.net.QueueAt(link, traffic.Priority), traffic.Size)
		}
		for at, feeder := range feeders {
			h := &m.hops[first+hopID(at)]
			h.last = m.net.Links[h.port].To == traffic.Listener
			if feeder != topo.FromTalker {
				m.connect(first+hopID(feeder), first+hopID(at))
			}
		}
	}
}

func (m *Model) newSources(seed int64) []source {
	sources := make([]source, len(m.net.Traffic))
	for i := range sources {
		if sources[i] = (source{Traffic: &m.net.Traffic[i], last: m.net.Traffic[i].Start}); sources[i].Pattern == topo.Poisson {
			sources[i].rng = seeded.Stream(seed, "traffic", i)
		}
	}
	return sources
}

// timeOf is asked for each frame in turn. Frames that follow back to back are an occupancy apart.
func (s *source) timeOf(seq postcard.Seq, occupancy time.Duration) time.Duration {
	frame := time.Duration(seq)
	switch s.Pattern {
	case topo.LineRate:
		return s.Start + frame*occupancy
	case topo.Poisson:
		s.last += time.Duration(s.rng.ExpFloat64()*float64(s.Period)) + 1
		return s.last
	}
	burst := time.Duration(max(s.Burst, 1))
	return s.Start + frame/burst*s.Period + frame%burst*min(occupancy, s.Period/burst)
}
