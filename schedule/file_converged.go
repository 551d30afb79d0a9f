package schedule

import (
	"cmp"
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

type clockRecord struct {
	Offset time.Duration `json:"offset_ns"`
	Drift  topo.Drift    `json:"drift_ppb"`
	Sync   time.Duration `json:"sync_ns"`
}

// A settingsRecord is a [topo.Port] but for its gates, which the plan has anyway.
type settingsRecord struct {
	Priorities  []int       `json:"priorities,omitempty"` // as bytes they would be written in base 64
	QueueFrames int         `json:"queue_frames,omitempty"`
	QueueBytes  topo.Bytes  `json:"queue_bytes,omitempty"`
	IdleSlopes  []topo.Rate `json:"idle_slopes_bps,omitempty"`
	Preemptable topo.Gates  `json:"preemptable,omitempty"`
	MinFragment topo.Bytes  `json:"min_fragment_bytes,omitempty"`
	Unverified  bool        `json:"unverified,omitempty"`
	Hold        bool        `json:"hold,omitempty"`
	Legacy      bool        `json:"legacy,omitempty"`
}

func settingsOf(p *topo.Port) *settingsRecord {
	if p == nil {
		return nil
	}
	record := &settingsRecord{nil, p.QueueFrames, p.QueueBytes, p.IdleSlopes, p.Preemptable, p.MinFragment, p.Unverified, p.Hold, p.Legacy}
	for _, queue := range p.Priorities {
		record.Priorities = append(record.Priorities, int(queue))
	}
	return record
}

func (r *settingsRecord) port() *topo.Port {
	if r == nil {
		return nil
	}
	p := &topo.Port{
		QueueFrames: r.QueueFrames, QueueBytes: r.QueueBytes, IdleSlopes: r.IdleSlopes,
		Preemptable: r.Preemptable, MinFragment: r.MinFragment, Unverified: r.Unverified, Hold: r.Hold, Legacy: r.Legacy,
	}
	for _, queue := range r.Priorities {
		p.Priorities = append(p.Priorities, topo.Queue(min(uint(queue), topo.Queues))) // what is out of range stays so
	}
	return p
}

type trafficRecord struct {
	Name     string        `json:"name"`
	Talker   string        `json:"talker"`
	Listener string        `json:"listener"`
	Size     topo.Bytes    `json:"size_bytes"`
	Priority topo.Queue    `json:"priority"`
	Route    []endsRecord  `json:"route,omitempty"`
	Pattern  topo.Pattern  `json:"pattern"`
	Start    time.Duration `json:"start_ns"`
	Period   time.Duration `json:"period_ns,omitempty"`
	Burst    int           `json:"burst,omitempty"`
}

func (r trafficRecord) traffic(index *topo.Index) (topo.Traffic, error) {
	talker, listener, endsErr := index.Ends(r.Talker, r.Listener)
	route, routeErr := routeFrom(r.Route, index)
	return topo.Traffic{
		Name: r.Name, Talker: talker, Listener: listener, Size: r.Size, Priority: r.Priority, Route: route, Pattern: r.Pattern, Start: r.Start, Period: r.Period, Burst: r.Burst,
	}, cmp.Or(endsErr, routeErr)
}

func routeFrom(records []endsRecord, index *topo.Index) (route topo.Route, err error) {
	for i, ends := range records {
		link, err := index.Link(ends.From, ends.To)
		if err != nil {
			return nil, fmt.Errorf("route[%d]: %w", i, err)
		}
		route = append(route, link)
	}
	return route, nil
}
