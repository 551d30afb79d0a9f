package live

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/wire"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// What a live stream of records is allowed. The values are arbitrary.
const (
	// filterSetupTime is the time from a request until the plug-in's filter is taken to be set.
	filterSetupTime = 2 * time.Millisecond
	// maxPortInterleaving is how far the records of different ports may be out of order in one stream.
	maxPortInterleaving = 20 * time.Millisecond
	// maxRecordDelay is how long a request waits for a record that shows its time to be over.
	maxRecordDelay = time.Second
)

// Hardware is a [Feed] from the records of one switch's postcard plug-ins.
type Hardware struct {
	table   *postcard.Timetable
	ports   []topo.LinkID // by the plug-in's parameter PORT
	base    time.Duration // the base time on the hardware's clock
	records *recordReader

	mu        sync.Mutex // guards all that follows
	watchlist watchlist
	// settled is the time before which all records have been read, as later ones show.
	settled time.Duration
}

// NewHardware takes the ports in the order of their parameter PORT, and the base time on the hardware's clock.
func NewHardware(table *postcard.Timetable, ports []topo.LinkID, base time.Duration) *Hardware {
	return &Hardware{table: table, ports: ports, base: base, records: newRecordReader(table, ports, base)}
}

// Postcards reads a finished stream of records. Where records are lost, cannot be told apart or are cut short, it
// stops with a warning and returns the postcards before that.
func (h *Hardware) Postcards(source io.Reader) (cards []postcard.Postcard, warning, err error) {
	for seen, err := range h.records.read(source) {
		if errors.Is(err, io.ErrUnexpectedEOF) {
			return cards, err, nil
		}
		if err != nil {
			return cards, nil, err
		}
		if seen.leavesGap {
			const format = "at %v records are lost, lack a time, or are of flows that look alike"
			return cards, fmt.Errorf(format, seen.at), nil
		}
		if seen.hasCard {
			seen.card.Seq = wire.Unmark(seen.card.Seq)
			cards = append(cards, seen.card)
		}
	}
	return cards, nil, nil
}

// Follow reads a live stream of records until it ends. It keeps only the postcards that are being watched.
func (h *Hardware) Follow(source io.Reader) error {
	for seen, err := range h.records.read(source) {
		if err != nil {
			return err
		}
		h.note(seen)
	}
	return nil
}

// note gives one record of a live stream to the watches, and moves the settled time on.
func (h *Hardware) note(seen observation) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if seen.leavesGap {
		h.markIncomplete(seen)
	}
	if seen.hasCard {
		h.watchlist.offer(seen.card, seen.at)
	}

	settled := seen.at
	if len(h.ports) > 1 {
		settled -= maxPortInterleaving
	}
	h.settled = max(h.settled, settled)
}

// markIncomplete marks the watches that may have missed a frame between a port's previous record and this one.
func (h *Hardware) markIncomplete(seen observation) {
	isAtPort := func(id postcard.PointID) bool { return h.table.Points[id].Out == seen.port }
	for _, w := range h.watchlist.watches {
		overlapsGap := seen.previousAt < w.To && seen.at >= w.From
		if overlapsGap && slices.ContainsFunc(w.Points, isAtPort) {
			w.incomplete = true
		}
	}
}

// Join does nothing: this machine's clock must follow the hardware's.
func (*Hardware) Join(time.Duration) {}

// Span leaves time for the filter to be set before a request, and waits a while for a later record after it.
func (h *Hardware) Span() Span {
	h.mu.Lock()
	defer h.mu.Unlock()
	now := h.now()
	return Span{Now: now, Since: now + filterSetupTime, Settled: max(h.settled, now-maxRecordDelay)}
}

// now returns this machine's clock, counted from the base time.
func (h *Hardware) now() time.Duration {
	sinceEpoch := time.Duration(time.Now().UnixNano())
	return max(sinceEpoch-h.base, 0)
}

// Sees is true of the points at ports that have a plug-in.
func (h *Hardware) Sees(id postcard.PointID) bool {
	return slices.Contains(h.ports, h.table.Points[id].Out)
}

// Arm starts to keep the postcards for a request.
func (h *Hardware) Arm(request postcard.Request) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.watchlist.arm(request, h.now())
}

// Cards returns the postcards that were kept for an armed request. They are complete only if a later record has come,
// since silence may otherwise mean that the stream is slow.
func (h *Hardware) Cards(request postcard.Request) (cards []postcard.Postcard, complete bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	cards, complete = h.watchlist.collect(request)
	return cards, complete && h.settled >= request.To
}

// Alarms returns none, as a plug-in is at no listener.
func (*Hardware) Alarms() []postcard.Alarm { return nil }
