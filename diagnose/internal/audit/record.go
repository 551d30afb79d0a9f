package audit

import (
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Record is the postcards of one diagnosis, and when each point was watched for all of them.
type Record struct {
	// Missed lists the listeners that have raised an alarm for a frame which has never come.
	Missed []postcard.PointID

	cards   [][]postcard.Postcard // by point, in order of time
	watched [][]Span
	traces  map[topo.LinkID]*trace // until the next round
	points  []postcard.PointID     // those that have been asked
	seqs    [][]int32              // by point: the indexes of its cards, in order of their frames

	// A whole record is a log. In it talkers are known to have sent only at times, and a share of the rows is lost.
	whole              bool
	sending, receiving []Span
	clean              [][2]bool // for both ends of each stretch: whether it has all frames that have left until there
	mute               []bool    // by node
	lost               float64
}

// leastLoss is the share of postcards that is taken to be lost, unless a log shows more.
const leastLoss = 0.01

// NewRecord returns one without postcards.
func NewRecord(table *postcard.Timetable) *Record {
	n := len(table.Points)
	return &Record{
		cards: make([][]postcard.Postcard, n), watched: make([][]Span, n), seqs: make([][]int32, n), traces: map[topo.LinkID]*trace{},
		sending: []Span{everything()}, receiving: []Span{everything()}, lost: leastLoss,
	}
}

// Add takes in the answer to a request.
func (r *Record) Add(request postcard.Request, cards []postcard.Postcard) {
	clear(r.traces)
	for _, card := range cards {
		r.cards[card.Point] = append(r.cards[card.Point], card)
	}
	for _, id := range request.Points {
		if at, known := slices.BinarySearch(r.points, id); !known {
			r.points = slices.Insert(r.points, at, id)
		}
		switch spans := r.watched[id]; {
		case !request.Every:
		case len(spans) > 0 && spans[len(spans)-1].To == request.From:
			spans[len(spans)-1].To = request.To
		default:
			r.watched[id] = append(spans, Span{request.From, request.To})
		}
	}
}

// RecordOf returns all of a log.
func (a *Auditor) RecordOf(log *postcard.Log) *Record {
	r := NewRecord(a.table)
	r.whole, r.sending, r.receiving, r.mute = true, nil, nil, make([]bool, len(a.net.Nodes))
	var recorded []Span
	for _, s := range log.Stretches() {
		recorded, r.sending = append(recorded, Span{s.From, s.To}), append(r.sending, Span{s.SentFrom, s.SentTo})
		// A long wait at the start, or talkers that send until the end, show that it was cut there by when frames left.
		r.clean = append(r.clean, [2]bool{s.ReceivedFrom < s.From-a.cycle/4, s.SentTo > s.To-a.cycle/4})
		r.receiving = append(r.receiving, Span{s.From, max(s.ReceivedTo, s.From)})
	}
	reports, listenersReport := make([]bool, len(a.net.Nodes)), false
	for id, point := range a.table.Points {
		if r.points, r.cards[id] = append(r.points, postcard.PointID(id)), log.At(postcard.PointID(id)); len(r.cards[id]) > 0 {
			reports[point.Node], listenersReport = true, listenersReport || point.IsListener()
		}
	}
	for id, point := range a.table.Points {
		for up := point.Upstream; len(r.cards[id]) > 0 && up != postcard.NoPoint; up = a.table.Points[up].Upstream {
			r.mute[a.table.Points[up].Node] = !reports[a.table.Points[up].Node]
		}
	}
	for id, point := range a.table.Points {
		if !r.mute[point.Node] && (listenersReport || !point.IsListener()) {
			r.watched[id] = recorded
		}
	}
	r.lost = max(leastLoss, 1.5*a.shareLost(r))
	return r
}

// shareLost counts the frames that a point has seen and the one before it has not, though it was watched.
func (a *Auditor) shareLost(r *Record) float64 {
	passed, unreported := 0, 0
	for id, point := range a.table.Points {
		for i := 0; point.Upstream != postcard.NoPoint && len(r.cards[point.Upstream]) > 0 && i < len(r.cards[id]); i++ {
			card := r.cards[id][i]
			if _, watched := spanAt(r.watched[point.Upstream], card.Rx-a.cycle); watched {
				passed++
				if _, seen := r.find(point.Upstream, card.Seq); !seen {
					unreported++
				}
			}
		}
	}
	return float64(unreported) / float64(passed+1)
}

// Reliable reports whether a log has lost few rows and was cut by time, so that one idle window in it is no accident.
func (r *Record) Reliable() bool {
	return r.lost < 3*leastLoss && !slices.ContainsFunc(r.clean, func(ends [2]bool) bool { return !ends[0] || !ends[1] })
}

// Mute reports whether a log has no row of a switch, though frames have passed it.
func (r *Record) Mute(node topo.NodeID) bool { return r.whole && r.mute[node] }

// At returns a point's postcards in order of time. The caller must not change them.
func (r *Record) At(point postcard.PointID) []postcard.Postcard { return r.cards[point] }

// find returns a frame's postcard at a point.
func (r *Record) find(point postcard.PointID, seq postcard.Seq) (postcard.Postcard, bool) {
	cards := r.cards[point]
	if len(r.seqs[point]) < len(cards) {
		for i := len(r.seqs[point]); i < len(cards); i++ {
			r.seqs[point] = append(r.seqs[point], int32(i))
		}
		slices.SortStableFunc(r.seqs[point], func(a, b int32) int { return int(cards[a].Seq - cards[b].Seq) })
	}
	at, found := slices.BinarySearchFunc(r.seqs[point], seq, func(i int32, seq postcard.Seq) int { return int(cards[i].Seq - seq) })
	if !found {
		return postcard.Postcard{}, false
	}
	return cards[r.seqs[point][at]], true
}

// passed reports whether a frame has been seen at a point or after it.
func (a *Auditor) passed(r *Record, point postcard.PointID, seq postcard.Seq) bool {
	_, seen := r.find(point, seq)
	return seen || slices.ContainsFunc(a.next[point], func(next postcard.PointID) bool { return a.passed(r, next, seq) })
}

// unseenChance returns how likely it is that a frame has passed a point unseen. In a log the next point would see it too.
func (r *Record) unseenChance(hasNext bool) float64 {
	if r.whole && hasNext {
		return 3 * r.lost * r.lost
	}
	return r.lost
}

// ports returns those at which a point has been asked.
func (r *Record) ports(table *postcard.Timetable) (ports []topo.LinkID) {
	for _, id := range r.points {
		if point := &table.Points[id]; !point.IsListener() && len(r.cards[id]) > 0 {
			ports = append(ports, point.Out)
		}
	}
	slices.Sort(ports)
	return slices.Compact(ports)
}

// watchedAll returns the parts of a span in which all of some points were watched.
func (r *Record) watchedAll(points []postcard.PointID, within Span) []Span {
	common := []Span{within}
	for _, id := range points {
		var both []Span
		for own := r.watched[id]; len(own) > 0 && len(common) > 0; {
			if span := (Span{max(own[0].From, common[0].From), min(own[0].To, common[0].To)}); span.From < span.To {
				both = append(both, span)
			}
			if own[0].To < common[0].To {
				own = own[1:]
			} else {
				common = common[1:]
			}
		}
		common = both
	}
	return common
}
