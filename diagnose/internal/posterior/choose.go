package posterior

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// round asks some points for postcards. A candidate is a simulated fault, and its score is its log probability. It is
// exact while it agrees with all that was seen, and refuted once it differs by more than lost postcards. It is
// confirmed once postcards show the first frame that it puts off the plan, which is at its first disturbed point.

const (
	// maxForecasts is how many candidates have a say in what is asked.
	maxForecasts = 12
	// maxOptions is the number of points to choose from beyond which no further port's points are added.
	maxOptions = 64
	// negligibleLogOdds is how far behind the best a candidate may be and have a say in the first round.
	negligibleLogOdds = 5

	// confirmationGain is what a point that would confirm a certain fault is worth, in nats.
	confirmationGain = 2
	// minConfirmationGain makes such a point worth asking however unlikely the fault is.
	minConfirmationGain = 1e-6
	// gainEpsilon keeps rounding errors from counting as a gain.
	gainEpsilon = 1e-9
)

// An outcome is a point's first postcard in a round. It is zero for silence.
type outcome struct {
	heard bool
	// unknown says that the simulation has not got so far, since its errors spread too widely.
	unknown bool
	card    postcard.Postcard
}

// A forecast is what one of the likeliest candidates predicts for the next round.
type forecast struct {
	// port is that of the candidate's fault.
	port topo.LinkID
	// probability is normalized over all forecasts.
	probability float64
	// unconfirmed has the points whose postcards the candidate still needs before its port can be named.
	unconfirmed []postcard.PointID
	// outcomes has an element for each of the options, which are the points that may be asked.
	outcomes []outcome
	// group is the same for forecasts that agree on all points that have been chosen so far.
	group int
}

// Choose returns the points to ask in a round that begins at from: those that would tell the most about the faulty
// port, or confirm the likeliest faults. perRound says how many points a round of some period may have.
//
// The choice is greedy. Each step adds the point with the greatest expected drop in the entropy of the port, given the
// points chosen before it, and costs the number of options times the square of the number of forecasts.
func (p *Posterior) Choose(
	ctx context.Context, from time.Duration, perRound func(period time.Duration) int,
) []postcard.PointID {
	if p.expired || len(p.candidates) == 0 {
		return nil
	}
	leaders := p.leaders()
	options := p.optionsFor(leaders)
	forecasts := p.forecasts(ctx, leaders, options, from)

	var chosen []postcard.PointID
	var period time.Duration
	for len(chosen) < perRound(period) {
		best := p.bestOption(forecasts, options, chosen, period)
		if best < 0 {
			break
		}
		chosen = append(chosen, options[best])
		period = max(period, p.table.Points[options[best]].Period)
		for i, group := range groupsAfter(forecasts, best) {
			forecasts[i].group = group
		}
	}

	// A silence tells something only beside a postcard from the sender, so such a pair is asked together even if the
	// budget allows one point at a time.
	for _, f := range forecasts {
		needsPair := len(f.unconfirmed) == 2
		if needsPair && len(chosen) == 1 && slices.Contains(f.unconfirmed, chosen[0]) {
			return f.unconfirmed
		}
	}
	return chosen
}

// bestOption returns the index of the option that adds the most to a round of some period, or -1 if none adds anything.
func (p *Posterior) bestOption(forecasts []forecast, options, chosen []postcard.PointID, period time.Duration) int {
	best := -1
	bestGain := 0.0
	for i, id := range options {
		gain := gainOf(forecasts, i, id)
		if period > 0 { // a point with a longer period makes the whole round longer
			gain *= float64(period) / float64(max(period, p.table.Points[id].Period))
		}
		if gain > bestGain+gainEpsilon && !slices.Contains(chosen, id) {
			best = i
			bestGain = gain
		}
	}
	return best
}

// leaders returns the candidates that have a say in what is asked: the best one for each of the likeliest ports, first
// disturbed points and kinds. Its sortScore becomes the sum over all that it stands for. While some candidate is exact,
// the refuted ones do not count.
func (p *Posterior) leaders() []*candidate {
	someIsExact := p.Explained()
	bestScore := p.candidates[0].sortScore

	var leaders []*candidate
	for i, c := range p.candidates {
		if someIsExact && c.refuted() {
			break
		}
		if !someIsExact && i == maxForecasts {
			break
		}

		// A candidate is not kept up to date with the rounds while an exact one has the same port and first point.
		// It then gets no forecast of its own, whatever its kind.
		skipped := someIsExact && !p.isUpToDate(c)
		at := slices.IndexFunc(leaders, func(leader *candidate) bool {
			return leader.samePortAndFirstPoint(c) && (skipped || leader.fault.Kind == c.fault.Kind)
		})
		if at >= 0 {
			leaders[at].sortScore = addLogs(leaders[at].sortScore, c.sortScore)
			continue
		}

		matters := c.sortScore > bestScore-negligibleLogOdds || len(p.rounds) > 0
		if matters && len(leaders) < maxForecasts {
			leaders = append(leaders, c)
		}
	}
	return leaders
}

// optionsFor returns, in ascending order, the points that are worth considering: those that would confirm a leader, the
// point before the one that it disturbs first, and the points of the first leaders' ports.
func (p *Posterior) optionsFor(leaders []*candidate) []postcard.PointID {
	var options []postcard.PointID
	for _, c := range leaders {
		options = append(options, p.unconfirmed(c)...)
		upstream := p.table.Points[c.firstDisturbedPoint()].Upstream
		if upstream != postcard.NoPoint {
			options = append(options, upstream)
		}
	}
	for _, c := range leaders {
		if len(options) < maxOptions {
			options = append(options, p.table.AtPort(c.fault.Port)...)
		}
	}
	slices.Sort(options)
	return slices.Compact(options)
}

// forecasts simulates each leader through a round that begins at from and asks all options.
func (p *Posterior) forecasts(
	ctx context.Context, leaders []*candidate, options []postcard.PointID, from time.Duration,
) []forecast {
	request := postcard.Request{Points: options, From: from, To: from + time.Nanosecond} // never an empty span
	for _, id := range options {
		request.To = max(request.To, from+p.table.Points[id].Period)
	}

	var forecasts []forecast
	total := 0.0
	for _, c := range leaders {
		var outcomes []outcome
		predict := func() {
			p.compareWithRounds(ctx, c)
			outcomes = p.outcomes(c, request, forecasts)
		}
		switch {
		case !c.refuted():
			predict()
		case p.forRefuted.isUsedUp():
			continue
		default:
			p.charging(&p.forRefuted, predict)
		}
		if ctx.Err() != nil {
			return nil
		}
		odds := math.Exp(c.sortScore - leaders[0].sortScore)
		total += odds
		forecasts = append(forecasts, forecast{
			port:        c.fault.Port,
			probability: odds,
			unconfirmed: p.unconfirmed(c),
			outcomes:    outcomes,
		})
	}
	for i := range forecasts {
		forecasts[i].probability /= total
	}
	return forecasts
}

// outcomes returns what a candidate predicts for each point of a request, whose points are in ascending order. Where
// a real network's postcard could not tell that from an earlier forecast, it takes that forecast's outcome.
func (p *Posterior) outcomes(c *candidate, request postcard.Request, earlier []forecast) []outcome {
	outcomes := make([]outcome, len(request.Points))
	cards, reached := p.predictWithinEffort(c, request)
	for i, id := range request.Points {
		next := p.model.PlannedPostcards(id, request.From)
		outcomes[i].unknown = reached < request.To && p.table.Points[id].Reports(next) >= reached
	}
	for _, card := range cards {
		at, _ := slices.BinarySearch(request.Points, card.Point)
		outcomes[at] = outcome{heard: true, card: card}

		alike := slices.IndexFunc(earlier, func(f forecast) bool {
			other := f.outcomes[at]
			return other.heard && (p.healthy.Matches(card, other.card) || p.healthy.Matches(other.card, card))
		})
		if alike >= 0 {
			outcomes[at] = earlier[alike].outcomes[at]
		}
	}
	return outcomes
}

// groupsAfter returns each forecast's group if one more option were asked. A group is named by the index of its first
// forecast.
func groupsAfter(forecasts []forecast, option int) []int {
	groups := make([]int, len(forecasts))
	for i, f := range forecasts {
		groups[i] = slices.IndexFunc(forecasts, func(other forecast) bool {
			return other.group == f.group && other.outcomes[option] == f.outcomes[option]
		})
	}
	return groups
}

// gainOf returns what asking an option, the point id, is worth in nats: the information that it gives on the port, and
// a bonus for each forecast that needs it as confirmation.
func gainOf(forecasts []forecast, option int, id postcard.PointID) float64 {
	bonus := 0.0
	groupsBefore := make([]int, len(forecasts))
	for i, f := range forecasts {
		groupsBefore[i] = f.group
		if slices.Contains(f.unconfirmed, id) {
			bonus += confirmationGain*f.probability + minConfirmationGain
		}
	}
	return bonus + portEntropy(forecasts, groupsBefore) - portEntropy(forecasts, groupsAfter(forecasts, option))
}

// portEntropy returns the conditional entropy H(port | group) in nats: the doubt about the port that is left once it is
// known which group of forecasts has come true.
func portEntropy(forecasts []forecast, groups []int) float64 {
	entropy := 0.0
	for i, f := range forecasts {
		var ofGroup, ofGroupAndPort float64
		for j, other := range forecasts {
			if groups[j] != groups[i] {
				continue
			}
			ofGroup += other.probability
			if other.port == f.port {
				ofGroupAndPort += other.probability
			}
		}
		if ofGroupAndPort > 0 {
			entropy += f.probability * math.Log(ofGroup/ofGroupAndPort)
		}
	}
	return entropy
}
