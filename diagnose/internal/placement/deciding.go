package placement

import (
	"cmp"
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Anomaly is a link on which a flow's frames were seen to be wrong.
type Anomaly struct {
	Flow topo.FlowID
	Link topo.LinkID
	// Mistimed says that frames were off their time. Otherwise they were missing or surplus.
	Mistimed bool
}

// Doubt is what a review that cannot decide has found.
type Doubt struct {
	// Observed are the links on which a tap would show nothing new. The receiver of an anomaly's link can be told from
	// the other suspects only if that link is not among them.
	Observed  []topo.LinkID
	Suspects  []topo.NodeID
	Anomalies []Anomaly
}

// Advice is the further taps for a [Doubt].
type Advice struct {
	// Cables has a link of each cable to tap: one, two, or none if no tap would tell any suspects apart.
	Cables []topo.LinkID
	// Sure says that one suspect is left whichever is at fault, if the fault shows again as it has.
	Sure bool
}

const (
	// shortlist is how many of the best single cables are tried in pairs. Three suspects on a route, the most that two
	// taps can tell apart, have two cables between them.
	shortlist = 12
	// mostSymptoms is how many mistimed queues are followed upstream. Leaving some out only makes advice less sure.
	mostSymptoms = 8
)

// Deciding returns the one cable, or else the two, whose taps leave the fewest suspects in the worst case.
func Deciding(table *postcard.Timetable, doubt Doubt) Advice {
	if len(doubt.Suspects) < 2 {
		return Advice{}
	}
	q := newInquiry(newRoutes(table), doubt)
	best := q.try()

	var singles []trial
	for _, cable := range q.candidates() {
		singles = append(singles, q.try(cable))
	}
	slices.SortStableFunc(singles, trial.compare)
	singles = singles[:min(shortlist, len(singles))]
	if len(singles) > 0 && singles[0].compare(best) < 0 {
		best = singles[0]
	}

	for i := 0; i < len(singles) && best.worst > 1; i++ {
		for _, second := range singles[i+1:] {
			if pair := q.try(singles[i].cables[0], second.cables[0]); pair.compare(best) < 0 {
				best = pair
			}
		}
	}
	return Advice{Cables: best.cables, Sure: best.worst == 1}
}

// A trial is what further taps on some cables would achieve.
type trial struct {
	cables []topo.LinkID
	// worst is the most suspects that can be left. total sums, over the suspects, the most that can be left with each.
	worst, total int
}

func (t trial) compare(other trial) int {
	return cmp.Or(cmp.Compare(t.worst, other.worst), cmp.Compare(t.total, other.total))
}

// An inquiry is a [Doubt], laid on the routes.
type inquiry struct {
	*routes
	suspects []topo.NodeID
	// isObserved and isOnTime go by link.
	isObserved, isOnTime []bool
	// paths has, for each loss, the links from the talker to where the frames were missed.
	paths [][]topo.LinkID
	// symptoms are the queues whose frames were off their time.
	symptoms []queueID
}

func newInquiry(r *routes, doubt Doubt) *inquiry {
	q := &inquiry{routes: r, suspects: doubt.Suspects, isObserved: make([]bool, len(r.net.Links))}
	for _, link := range doubt.Observed {
		q.isObserved[link] = true
	}
	q.isOnTime = slices.Clone(q.isObserved)
	for _, anomaly := range doubt.Anomalies {
		q.add(anomaly)
	}
	slices.SortFunc(q.paths, slices.Compare)
	q.paths = slices.CompactFunc(q.paths, slices.Equal)

	// The symptoms with the least upstream of them say the most.
	reach := map[queueID]int{}
	for _, symptom := range q.symptoms {
		reach[symptom] = len(q.upstream([]queueID{symptom}, q.wasOnTime))
	}
	slices.SortStableFunc(q.symptoms, func(a, b queueID) int { return cmp.Compare(reach[a], reach[b]) })
	q.symptoms = q.symptoms[:min(mostSymptoms, len(q.symptoms))]
	return q
}

// add passes over an anomaly off its flow's route, since the plan does not say which way those frames came.
func (q *inquiry) add(anomaly Anomaly) {
	if anomaly.Link == topo.NoLink {
		return
	}
	id := q.hopOf(anomaly.Flow, anomaly.Link)
	if id == noHop {
		return
	}
	q.isOnTime[anomaly.Link] = false
	if anomaly.Mistimed {
		if symptom := q.hops[id].queue; !slices.Contains(q.symptoms, symptom) {
			q.symptoms = append(q.symptoms, symptom)
		}
		return
	}
	var path []topo.LinkID
	for ; id != noHop; id = q.hops[id].feeder {
		path = append(path, q.hops[id].link)
	}
	slices.Reverse(path)
	q.paths = append(q.paths, path)
}

func (q *inquiry) wasOnTime(link topo.LinkID) bool { return q.isOnTime[link] }

// candidates returns the cables that lead to an anomaly, touch a suspect, and have no tap yet.
func (q *inquiry) candidates() (cables []topo.LinkID) {
	links := slices.Concat(q.paths...)
	for _, id := range q.upstream(q.symptoms, q.wasOnTime) {
		links = append(links, q.queues[id].link)
	}
	for _, id := range links {
		link := q.net.Links[id]
		touchesSuspect := slices.Contains(q.suspects, link.From) || slices.Contains(q.suspects, link.To)
		if touchesSuspect && !q.isObserved[id] {
			cables = append(cables, q.cable(id))
		}
	}
	slices.Sort(cables)
	return slices.Compact(cables)
}

// try goes through all that taps on some cables could show. Where lost frames are last seen follows from the culprit.
// Which links a wrong time spreads to does not, so each set of them is tried.
func (q *inquiry) try(cables ...topo.LinkID) trial {
	tapped := slices.DeleteFunc(q.directions(cables...), func(link topo.LinkID) bool { return q.isObserved[link] })
	sides := q.sides(tapped)
	outcomes := 1
	if len(q.symptoms) > 0 {
		outcomes <<= len(tapped)
	}

	mostLeft := make([]int, len(q.suspects))
	for outcome := range outcomes {
		isLeft := q.leftByTiming(tapped, outcome)
		leftOnSide := make([]int, len(q.suspects))
		for i, node := range q.suspects {
			if isLeft[node] {
				leftOnSide[sides[i]]++
			}
		}
		for i, node := range q.suspects {
			if isLeft[node] {
				mostLeft[i] = max(mostLeft[i], leftOnSide[sides[i]])
			}
		}
	}

	result := trial{cables: cables}
	for _, left := range mostLeft {
		if left == 0 {
			// Something other than the anomalies has made this node a suspect, so no tap is known to clear it.
			left = len(q.suspects)
		}
		result.worst = max(result.worst, left)
		result.total += left
	}
	return result
}

// sides numbers the suspects alike if no tapped link lies between them on the path of any loss.
func (q *inquiry) sides(tapped []topo.LinkID) []int {
	sides := make([]int, len(q.suspects))
	for _, path := range q.paths {
		for at, link := range path {
			if !slices.Contains(tapped, link) {
				continue
			}
			type half struct {
				side       int
				isUpstream bool
			}
			halves := map[half]int{}
			for i, node := range q.suspects {
				sends := func(before topo.LinkID) bool { return q.sender(before) == node }
				key := half{sides[i], slices.ContainsFunc(path[:at+1], sends)}
				if _, isKnown := halves[key]; !isKnown {
					halves[key] = len(halves)
				}
				sides[i] = halves[key]
			}
		}
	}
	return sides
}

// leftByTiming says, by node, whether it could cause all wrong times. Bit i of outcome says that tapped[i] has some.
func (q *inquiry) leftByTiming(tapped []topo.LinkID, outcome int) []bool {
	isOnTime := func(link topo.LinkID) bool {
		if i := slices.Index(tapped, link); i >= 0 {
			return outcome&(1<<i) == 0
		}
		return q.isOnTime[link]
	}
	isLeft := slices.Repeat([]bool{true}, len(q.net.Nodes))
	keep := func(from []queueID, others ...topo.NodeID) {
		kept := make([]bool, len(isLeft))
		for _, id := range q.upstream(from, isOnTime) {
			others = append(others, q.sender(q.queues[id].link))
		}
		for _, node := range others {
			kept[node] = isLeft[node]
		}
		isLeft = kept
	}

	for _, symptom := range q.symptoms {
		link := q.queues[symptom].link
		if q.isObserved[link] {
			keep([]queueID{symptom})
		} else {
			// Only the receiver says that the frames were off their time.
			keep([]queueID{symptom}, q.net.Links[link].To)
		}
	}
	for _, link := range tapped {
		if !isOnTime(link) {
			keep(q.queuesOn[link])
		}
	}
	return isLeft
}
