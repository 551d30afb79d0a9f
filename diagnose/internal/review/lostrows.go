package review

import (
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/stats"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A chance is that of lost rows alone looking like something, by what the log shows of how many are lost.
type chance struct {
	// likely takes the share of lost rows as measured, and utmost as high as the measurement leaves possible.
	likely, utmost float64
}

func certainty() chance { return chance{likely: 1, utmost: 1} }

func (c chance) times(other chance) chance {
	return chance{likely: c.likely * other.likely, utmost: c.utmost * other.utmost}
}

func (c chance) toThe(power float64) chance {
	return chance{likely: math.Pow(c.likely, power), utmost: math.Pow(c.utmost, power)}
}

// lostShare returns the chance that a frame passes a node which is observing, and is not in the log.
func (v *review) lostShare(node topo.NodeID) chance {
	if v.lostShares == nil {
		v.measureLostShares()
	}
	return v.lostShares[node]
}

// A rowCount counts the frames that were seen further on, and those of them that a node lacks.
type rowCount struct{ passed, lost int }

func (c rowCount) share() float64 { return float64(c.lost) / float64(max(c.passed, 1)) }

// upperShare is about the end of a Poisson count's 99% interval. With none lost in n, it is 5/n.
func (c rowCount) upperShare() float64 {
	const deviations, ofNone = 2.5, 5
	lost := float64(c.lost)
	return (lost + deviations*math.Sqrt(lost) + ofNone) / float64(max(c.passed, 1))
}

// measureLostShares gives each node its own share, or that of the whole log if that is higher. A listener has no other,
// since nothing is seen further on.
func (v *review) measureLostShares() {
	const (
		// The likely share of a log that is too short to show any loss, and the utmost.
		leastKnown, mostKnown = 0.01, 0.5
		// safety is arbitrary: losses need not be independent.
		safety = 1.5
	)
	var total rowCount
	byNode := make([]rowCount, len(v.net.Nodes))
	for _, h := range v.hops {
		for _, side := range bothSides {
			at := station{hop: h, side: side}
			if !v.canWitness(at) {
				continue
			}
			count := v.countLostRows(at)
			for _, sum := range []*rowCount{&total, &byNode[v.nodeAt(at)]} {
				sum.passed += count.passed
				sum.lost += count.lost
			}
		}
	}

	unnoticed := min(rowCount{passed: total.passed}.upperShare()/2, leastKnown)
	v.lostShares = make([]chance, len(byNode))
	for node, own := range byNode {
		likely := min(safety*max(own.share(), total.share())+unnoticed, 1)
		v.lostShares[node] = chance{likely: likely, utmost: max(likely, min(total.upperShare(), mostKnown))}
	}
}

// countLostRows looks at the frames that were seen after a station, while that one was reporting.
func (v *review) countLostRows(at station) rowCount {
	const longestLoss = 8 // frames in a row; more are a break in the reports

	var further []postcard.Seq
	if at.side == postcard.Egress {
		further = v.track(at.hop, postcard.Ingress).passed
	} else {
		for _, next := range at.hop.children {
			further = unite(further, v.track(next, postcard.Egress).passed)
		}
	}

	seen := v.trackAt(at).seen
	count := rowCount{passed: len(further)}
	for _, lacking := range runsLacking(further, seen) {
		frames := len(lacking.among(further))
		isBetweenRows := len(seen) > 0 && seen[0] < lacking.first && lacking.end <= seen[len(seen)-1]
		if isBetweenRows && frames <= longestLoss {
			count.lost += frames
		} else {
			count.passed -= frames
		}
	}
	return count
}

// chanceOf returns how likely it is that lost rows alone cause the misses of some losses on one link.
func chanceOf(losses []*loss) chance {
	misses, unluck := 0, chance{}
	for _, l := range losses {
		misses += l.misses - l.amidSilence
		unluck.likely += l.unluck.likely
		unluck.utmost += l.unluck.utmost
	}
	plain := float64(max(misses, 1))
	return chance{
		likely: chanceOfMisses(losses, misses, unluck.likely/plain),
		utmost: chanceOfMisses(losses, min(misses, occasionsOf(losses)), unluck.utmost/plain),
	}
}

// occasionsOf returns in how many different periods some losses have an absence begin. Flows that each lack a frame at
// the same moment may all owe that to one break in the log.
func occasionsOf(losses []*loss) int {
	if len(losses) == 1 {
		return losses[0].misses
	}
	var began []time.Duration
	period := never
	for _, l := range losses {
		period = min(period, l.top().hop.period)
		for _, lost := range l.absences {
			began = append(began, l.top().hop.planned(lost.first))
		}
	}
	slices.Sort(began)
	var occasions symptom
	for _, at := range began {
		occasions.count(sighted{}, at, 2*period)
	}
	return occasions.periods
}

// chanceOfMisses returns the chance of so many plain misses, or of as many in a row or at such even steps as one of
// some losses has. Misses amid silence count for each flow alone, since one break in the reports causes some in all
// flows.
func chanceOfMisses(losses []*loss, misses int, each float64) float64 {
	sent := 0
	for _, l := range losses {
		sent += l.sent
	}
	least := 1.0
	consider := func(misses int, chance float64) {
		if misses >= postcard.LossCycles {
			least = min(least, chance)
		}
	}

	consider(misses, stats.Tail(misses, max(sent, misses), each))
	for _, l := range losses {
		consider(l.longestRun, float64(sent)*math.Pow(each, float64(l.longestRun)))
		anyMiss := each
		if l.amidSilence > 0 {
			anyMiss = max(each, chanceAmidSilence, l.worstShare)
			consider(l.misses, stats.Tail(l.misses, max(l.sent, l.misses), anyMiss))
		}
		if l.evenStep() > 0 {
			consider(l.misses, float64(l.sent*l.evenStep())*math.Pow(anyMiss, float64(l.misses)))
		}
	}
	return least
}

// evenStep returns n if single frames are absent and all are a multiple of n apart, as behind a meter, and else 0.
func (l *loss) evenStep() int {
	if len(l.absences) < postcard.LossCycles || l.frames() > len(l.absences) {
		return 0
	}
	step := l.absences[1].first - l.absences[0].first
	for i := 2; i < len(l.absences); i++ {
		if l.absences[i].first-l.absences[i-1].first != step {
			return 0
		}
	}
	return int(step)
}
