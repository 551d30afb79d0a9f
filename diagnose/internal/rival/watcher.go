package rival

import (
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A watcher works out the effect of a fault from the postcards of its port.
type watcher struct {
	*Catalogue
	port     topo.LinkID
	entrance postcard.PointID // the first point of a talker's flow, whose port is watched in place of the talker's
	points   []postcard.PointID
	digest   uint64
	// By point: the first frame that has not left on time, and when one first left at another.
	next  []postcard.Seq
	since []time.Duration
}

func (c *Catalogue) newWatcher(fault sim.Fault) *watcher {
	port, entrance := fault.Port, postcard.NoPoint
	if fault.Kind.Family() == sim.TalkerFamily {
		entrance = postcard.PointID(slices.IndexFunc(c.table.Points, func(p postcard.Point) bool { return p.Flow == fault.Flow && p.In == fault.Port }))
		port = c.table.Points[entrance].Out
	}
	points := c.table.AtPort(port)
	return &watcher{c, port, entrance, points, uint64(fault.Port), make([]postcard.Seq, len(points)), slices.Repeat([]time.Duration{math.MaxInt64}, len(points))}
}

func (w *watcher) see(card postcard.Postcard) {
	const prime = 0x100000001b3 // that of FNV
	point := &w.table.Points[card.Point]
	if point.Out != w.port {
		return
	}
	for _, word := range [...]int64{int64(card.Point), int64(card.Seq), int64(card.Tx)} {
		w.digest = (w.digest ^ uint64(word)) * prime
	}
	i := slices.Index(w.points, card.Point)
	if _, late := point.Deviation(card); card.Seq == w.next[i] && late.Abs() <= w.tolerance {
		w.next[i]++
	} else {
		w.since[i] = min(w.since[i], card.Tx)
	}
}

func (w *watcher) effect() effect {
	if w.entrance != postcard.NoPoint {
		return effect{w.entrance, w.digest}
	}
	for i, id := range w.points {
		w.since[i] = min(w.since[i], w.table.Points[id].Reports(w.next[i]))
	}
	return effect{w.points[slices.Index(w.since, slices.Min(w.since))], w.digest}
}
