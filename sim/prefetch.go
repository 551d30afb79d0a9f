package sim

import "time"

// In a large network a sweep (see sweep.go) spends most of its time waiting for memory. These loops read what its next
// step will need, and do nothing else, so that the processor waits for all of it at once. They change no result.

func (w *sweep) fetchHops(arrivals []arrival) {
	var fetched time.Duration
	for i := range arrivals {
		fetched ^= w.hops[arrivals[i].hop].start
	}
	w.fetched ^= fetched
}

// fetchPorts reads the gate and the last start of each port that has arrivals.
func (w *sweep) fetchPorts() {
	var fetched time.Duration
	for _, link := range w.busy {
		p := &w.ports[link]
		fetched ^= p.gate.Prefetch()
		if last := len(p.starts) - 1; last >= 0 {
			fetched ^= p.starts[last]
		}
	}
	w.fetched ^= fetched
}

// fetchListeners reads the listeners that the settled frames go to.
func (s *Simulator) fetchListeners() {
	w := s.sweep
	var fetched time.Duration
	for i := range w.settled {
		// A hop without a listener names the first, which saves a branch.
		l := s.listeners.at(int(w.hops[w.settled[i].hop].listener))
		fetched ^= l.firstDue ^ l.awaited.Arrival
	}
	w.fetched ^= fetched
}
