package audit

import (
	"cmp"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A postcard reports when one frame came in (Rx) and left (Tx) at a point, which is one flow at one switch or listener.
// Seq is the frame's number in its flow. A log is a stored capture with a row for each postcard, in one or more
// unbroken stretches.

// Record is the postcards of one diagnosis, and the times in which each point was watched, that is, asked for all of
// its postcards. A live diagnosis fills a record round by round. [Auditor.RecordOf] makes one of a whole log.
type Record struct {
	// Missed lists the listeners that have raised an alarm for a frame which has never come.
	Missed []postcard.PointID

	table *postcard.Timetable
	// points lists, in order, the points that have been asked for postcards.
	points []postcard.PointID
	// cards holds, by point, the postcards in order of time.
	cards [][]postcard.Postcard
	// bySeq holds, by point, indexes into its cards in order of frame number. It is brought up to date on demand.
	bySeq [][]int32
	// asked holds, by point, the spans in which all of its postcards were asked for. bracketed holds the times between
	// the first and the last postcard of its node in each of them.
	asked, bracketed [][]Span
	// watched is the very slice asked, until a postcard comes from outside its request. The source then times requests
	// by another clock than the nodes', so that their ends cannot be trusted, and watched becomes bracketed.
	watched [][]Span
	// traces caches what each port has sent, until more postcards come.
	traces map[topo.LinkID]*trace

	// sending is when the talkers are known to have sent. Outside a log that is all the time.
	sending []Span
	// receiving is when a frame that came in would be on record. Outside a log that is all the time.
	receiving []Span
	// lostShare is the share of postcards that is taken to be lost on their way.
	lostShare float64

	// isLog says that the record is a whole log. Only a log has edges and mute.
	isLog bool
	// edges says, by stretch of the log, how the recording began and ended.
	edges []stretchEdges
	// mute says, by node, whether the log has no row of it though frames have passed it.
	mute []bool
}

// minLostShare is the share of postcards that is assumed to be lost, unless a log shows more.
const minLostShare = 0.01

// stampErrors is by how many of the timetable's tolerances a postcard may lie outside its request by the errors of
// timestamps alone.
const stampErrors = 4

// NewRecord returns a record without postcards.
func NewRecord(table *postcard.Timetable) *Record {
	points := len(table.Points)
	asked := make([][]Span, points)
	return &Record{
		table:     table,
		cards:     make([][]postcard.Postcard, points),
		bySeq:     make([][]int32, points),
		watched:   asked,
		asked:     asked,
		bracketed: make([][]Span, points),
		traces:    map[topo.LinkID]*trace{},
		sending:   []Span{allTime()},
		receiving: []Span{allTime()},
		lostShare: minLostShare,
	}
}

// Add takes in the answer to a request. Requests must be added in order of time.
func (r *Record) Add(request postcard.Request, cards []postcard.Postcard) {
	clear(r.traces)
	for _, card := range cards {
		r.cards[card.Point] = append(r.cards[card.Point], card)
	}

	asked := Span{From: request.From, To: request.To}
	reported := r.spansReported(cards)
	for _, id := range request.Points {
		at, known := slices.BinarySearch(r.points, id)
		if !known {
			r.points = slices.Insert(r.points, at, id)
		}
		if !request.Every {
			continue
		}
		ofNode := reported[r.table.Points[id].Node]
		r.asked[id] = withSpan(r.asked[id], asked)
		r.bracketed[id] = withSpan(r.bracketed[id], ofNode)

		// A listener may report a frame only once its last bit is in, so its postcards do not count.
		slack := stampErrors * r.table.Tolerance()
		liesOutside := ofNode.From < asked.From-slack || ofNode.To > asked.To+slack
		if liesOutside && !ofNode.isEmpty() && !r.table.Points[id].IsListener() {
			r.watched = r.bracketed
		}
	}
}

// spansReported returns, by node, the time from its first postcard to its last.
func (r *Record) spansReported(cards []postcard.Postcard) map[topo.NodeID]Span {
	spans := map[topo.NodeID]Span{}
	for _, card := range cards {
		point := &r.table.Points[card.Point]
		at := card.Tx
		if point.IsListener() {
			at = card.Rx
		}
		span, known := spans[point.Node]
		if !known {
			span = Span{From: at, To: at}
		}
		spans[point.Node] = Span{From: min(span.From, at), To: max(span.To, at+1)}
	}
	return spans
}

// Points returns, in order, the points that have been asked for postcards. The caller must not change them.
func (r *Record) Points() []postcard.PointID { return r.points }

// At returns a point's postcards in order of time. The caller must not change them.
func (r *Record) At(point postcard.PointID) []postcard.Postcard { return r.cards[point] }

// Cards returns all postcards, point by point.
func (r *Record) Cards() []postcard.Postcard { return slices.Concat(r.cards...) }

// wasHeard reports whether a point has sent any postcard.
func (r *Record) wasHeard(point postcard.PointID) bool { return len(r.cards[point]) > 0 }

// wasWatched reports whether a point was ever asked for all of its postcards.
func (r *Record) wasWatched(point postcard.PointID) bool { return len(r.asked[point]) > 0 }

// find returns a frame's first postcard at a point, or false if there is none.
func (r *Record) find(point postcard.PointID, seq postcard.Seq) (postcard.Postcard, bool) {
	copies := r.copiesOf(point, seq)
	if len(copies) == 0 {
		return postcard.Postcard{}, false
	}
	return r.cards[point][copies[0]], true
}

// findSender returns the postcard with which a point has sent the frame that left it at about some time. A frame can
// have several copies, so it takes the nearest, and none if the right one may have left while nobody watched.
func (r *Record) findSender(point postcard.PointID, seq postcard.Seq, about time.Duration) (postcard.Postcard, bool) {
	copies := r.copiesOf(point, seq)
	if len(copies) == 0 || !anyHolds(r.asked[point], about) {
		return postcard.Postcard{}, false
	}
	cards := r.cards[point]
	nearest := slices.MinFunc(copies, func(a, b int32) int {
		return cmp.Compare((cards[a].Tx - about).Abs(), (cards[b].Tx - about).Abs())
	})
	return cards[nearest], true
}

// copiesOf returns the indexes of a frame's postcards among those of a point.
func (r *Record) copiesOf(point postcard.PointID, seq postcard.Seq) []int32 {
	cards := r.cards[point]
	if len(r.bySeq[point]) < len(cards) {
		r.indexBySeq(point)
	}

	index := r.bySeq[point]
	first, _ := slices.BinarySearchFunc(index, seq, func(i int32, seq postcard.Seq) int {
		return cmp.Compare(cards[i].Seq, seq)
	})
	end := first
	for end < len(index) && cards[index[end]].Seq == seq {
		end++
	}
	return index[first:end]
}

// indexBySeq adds a point's new postcards to its index by frame number.
func (r *Record) indexBySeq(point postcard.PointID) {
	cards := r.cards[point]
	index := r.bySeq[point]
	for i := len(index); i < len(cards); i++ {
		index = append(index, int32(i))
	}
	slices.SortStableFunc(index, func(a, b int32) int { return int(cards[a].Seq - cards[b].Seq) })
	r.bySeq[point] = index
}

// has reports whether a point has sent a postcard of a frame.
func (r *Record) has(point postcard.PointID, seq postcard.Seq) bool {
	_, found := r.find(point, seq)
	return found
}

// hasPassed reports whether a frame has been seen at a point or further along its route.
func (a *Auditor) hasPassed(r *Record, point postcard.PointID, seq postcard.Seq) bool {
	if r.has(point, seq) {
		return true
	}
	return slices.ContainsFunc(a.next[point], func(next postcard.PointID) bool { return a.hasPassed(r, next, seq) })
}

// unseenChance returns how likely it is that a frame has passed a point and left no postcard. In a log, the postcard of
// the next point, if there is one, must have been lost too.
func (r *Record) unseenChance(hasNext bool) float64 {
	const safetyFactor = 3 // arbitrary; two losses need not be independent
	if r.isLog && hasNext {
		return safetyFactor * r.lostShare * r.lostShare
	}
	return r.lostShare
}

// portsHeard returns, in order, the ports of which the record has a postcard.
func (r *Record) portsHeard(table *postcard.Timetable) []topo.LinkID {
	var ports []topo.LinkID
	for _, id := range r.points {
		point := &table.Points[id]
		if !point.IsListener() && r.wasHeard(id) {
			ports = append(ports, point.Out)
		}
	}
	slices.Sort(ports)
	return slices.Compact(ports)
}

// watchedTogether returns the parts of a span in which all of some points were watched.
func (r *Record) watchedTogether(points []postcard.PointID, within Span) []Span {
	common := []Span{within}
	for _, id := range points {
		common = intersection(r.watched[id], common)
	}
	return common
}

// firstSentFrom returns the index of the first of a point's postcards whose frame left at a time or later.
func firstSentFrom(cards []postcard.Postcard, from time.Duration) int {
	at, _ := slices.BinarySearchFunc(cards, from, func(card postcard.Postcard, t time.Duration) int {
		return cmp.Compare(card.Tx, t)
	})
	return at
}
