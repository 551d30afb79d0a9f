package rival

import (
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// An outcome is a point's first postcard in a round, in so far as it can be told from another. It is zero for silence.
type outcome struct {
	seq    postcard.Seq
	rx, tx time.Duration
}

// A voter is one of the likeliest entrants, with what it foretells for each point that may be asked.
type voter struct {
	port     topo.LinkID
	share    float64
	lacking  []postcard.PointID
	outcomes []outcome
	group    int // voters of one group foretell the same for the points that have been chosen
}

// Choose returns the points whose postcards from a time on would tell the most about the port, or bear witness for the
// likeliest faults. afford says how many may be asked in a round of some period.
func (c *Contest) Choose(from time.Duration, afford func(period time.Duration) int) (chosen []postcard.PointID) {
	voters, points := c.voters(from)
	var period time.Duration
	for len(chosen) < afford(period) {
		best, most := -1, 0.0
		for i, id := range points {
			// A longer period makes the whole round longer.
			gain := gainOf(voters, i, id)
			if period > 0 {
				gain *= float64(period) / float64(max(period, c.table.Points[id].Period))
			}
			if gain > most+1e-9 && !slices.Contains(chosen, id) {
				best, most = i, gain
			}
		}
		if best < 0 {
			break
		}
		chosen, period = append(chosen, points[best]), max(period, c.table.Points[points[best]].Period)
		for i, group := range split(voters, best) {
			voters[i].group = group
		}
	}
	// A silence tells only beside a postcard from the sender, even if the budget allows one at a time.
	for _, v := range voters {
		if len(chosen) == 1 && len(v.lacking) == 2 && slices.Contains(v.lacking, chosen[0]) {
			return v.lacking
		}
	}
	return chosen
}

func (c *Contest) voters(from time.Duration) (voters []voter, points []postcard.PointID) {
	const mostPoints = 64
	if c.Over() || len(c.entrants) == 0 {
		return nil, nil
	}
	chosen := c.leading()
	for _, e := range chosen {
		points = append(points, c.lacking(e)...)
		if upstream := c.table.Points[e.victim()].Upstream; upstream != postcard.NoPoint {
			points = append(points, upstream)
		}
	}
	for _, e := range chosen {
		if len(points) < mostPoints {
			points = append(points, c.table.AtPort(e.fault.Port)...)
		}
	}
	slices.Sort(points)
	points = slices.Compact(points)
	request, total := postcard.Request{Points: points, From: from, To: from + 1}, 0.0
	for _, id := range points {
		request.To = max(request.To, from+c.table.Points[id].Period)
	}
	for _, e := range chosen {
		c.check(e)
		v := voter{port: e.fault.Port, share: math.Exp(e.ranked - chosen[0].ranked), lacking: c.lacking(e), outcomes: make([]outcome, len(points))}
		for _, card := range c.answer(e, request) {
			at, _ := slices.BinarySearch(points, card.Point)
			v.outcomes[at] = outcome{card.Seq + 1, card.Rx / (4*c.tolerance + 1), card.Tx / (4*c.tolerance + 1)}
		}
		voters, total = append(voters, v), total+v.share
	}
	for i := range voters {
		voters[i].share /= total
	}
	return voters, points
}

// leading returns the best entrant for each of the likeliest ports and victims, ranked by the sum of all that share these.
// While any is exact, the others do not count.
func (c *Contest) leading() (chosen []*entrant) {
	const negligible = 5
	exact, best := c.Explained(), c.entrants[0].ranked
	for i, e := range c.entrants {
		if exact && e.refuted() || !exact && i == leaders {
			break
		}
		at := slices.IndexFunc(chosen, func(other *entrant) bool {
			return other.twin(e) && (exact && !c.current(e) || other.fault.Kind == e.fault.Kind)
		})
		if at >= 0 {
			chosen[at].ranked += math.Log1p(math.Exp(e.ranked - chosen[at].ranked))
		} else if len(chosen) < leaders && (e.ranked > best-negligible || len(c.rounds) > 0) {
			chosen = append(chosen, e)
		}
	}
	return chosen
}

// split returns each voter's group if one more point were asked, as the first voter of that group.
func split(voters []voter, point int) []int {
	groups := make([]int, len(voters))
	for i, v := range voters {
		groups[i] = slices.IndexFunc(voters, func(other voter) bool { return other.group == v.group && other.outcomes[point] == v.outcomes[point] })
	}
	return groups
}

// gainOf adds the information on the port, in nats, to the share of the voters that need this witness.
func gainOf(voters []voter, point int, id postcard.PointID) (gain float64) {
	const perWitness = 2
	before := make([]int, len(voters))
	for i, v := range voters {
		before[i] = v.group
		if slices.Contains(v.lacking, id) {
			gain += perWitness*v.share + 1e-6
		}
	}
	return gain + doubt(voters, before) - doubt(voters, split(voters, point))
}

// doubt returns the entropy of the port that is left once the group is known.
func doubt(voters []voter, groups []int) (entropy float64) {
	for i, v := range voters {
		var inGroup, atPort float64
		for j, other := range voters {
			if groups[j] == groups[i] {
				inGroup += other.share
				if other.port == v.port {
					atPort += other.share
				}
			}
		}
		if atPort > 0 {
			entropy += v.share * math.Log(inGroup/atPort)
		}
	}
	return entropy
}
