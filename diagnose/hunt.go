package diagnose

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/diagnose/internal/rival"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A hunt is one live diagnosis by [Replay]. It asks for single postcards while a contest of faults says which would tell,
// and else inspects whole ports along the chain of errors.
type hunt struct {
	*collector
	record      *audit.Record
	standard    audit.Standard
	contest     *rival.Contest // nil without an alarm
	alarms      []postcard.Alarm
	began       time.Duration
	guesses     int // the rounds of single postcards for which no fault was exact
	inspections int
	unanswered  int // the inspections in which a live source did not watch the port
	ports       []portState
	asked       []postcard.PointID // in the last round
	silent      []bool             // by point: whether it had no postcard when it was last asked
	// Unless nil, deferred holds the rounds that the contest is told of only if it is needed again.
	deferred []round
}

type round struct {
	request postcard.Request
	cards   []postcard.Postcard
	alarms  []postcard.Alarm
}

// mostGuesses is how many rounds of single postcards go by the nearest faults, when none is exact.
const mostGuesses = 2

// mostPostcards and mostRounds end a hunt that finds nothing. They leave time to tell a link that loses a tenth of its
// frames from postcards that are lost.
const mostPostcards, mostRounds = 12_000, 1200

func (d *Diagnoser) newHunt(c *collector, standard audit.Standard) *hunt {
	return &hunt{
		collector: c, record: audit.NewRecord(d.table), standard: standard, began: c.now,
		ports: make([]portState, len(d.flowsOnLink)), silent: make([]bool, len(d.table.Points)),
	}
}

// watch runs one round. It takes every postcard if all points have one period, or if it must.
func (h *hunt) watch(points []postcard.PointID, every bool) []postcard.Postcard {
	every = every || !slices.ContainsFunc(points, func(id postcard.PointID) bool { return h.table.Points[id].Period != h.table.Points[points[0]].Period })
	request, cards := h.collect(points, every)
	if h.err != nil {
		return nil
	}
	h.record.Add(request, cards)
	h.takeStock(request, cards)
	h.alarms = h.source.Alarms()
	h.record.Missed = listenersOf(slices.DeleteFunc(slices.Clone(h.alarms), func(alarm postcard.Alarm) bool { return alarm.Came }))
	if h.partial > 0 { // an alarm that was not heard would refute the true fault
		h.contest = nil
	} else if h.contest != nil {
		h.contest.Allow(h.waited)
	}
	h.asked = request.Points
	if h.deferred != nil {
		h.deferred = append(h.deferred, round{request, cards, h.alarms})
	} else if h.contest != nil {
		h.contest.Update(request, cards, h.alarms)
	}
	return cards
}

func (h *hunt) conclude() Verdict {
	if h.alarms = h.source.Alarms(); len(h.alarms) > 0 {
		h.contest = h.catalogue.Open(h.alarms, h.now)
	}
	for before, audited := h.cost, 0; h.err == nil && h.cost.Postcards-before.Postcards < h.allowance() && h.cost.Rounds-before.Rounds < mostRounds && !h.blocked(); {
		if points := h.singles(); len(points) > 0 {
			h.watch(points, false)
		} else if port := h.nextPort(); port != topo.NoLink && !h.tied() {
			h.inspections++
			h.inspect(port)
		} else {
			break
		}
		// A long record is audited less often.
		if h.err == nil && h.cost.Rounds < audited+(h.cost.Rounds-before.Rounds)/8 {
			continue
		}
		audited = h.cost.Rounds
		if findings := h.findings(); len(findings) > 0 {
			if verdict, upheld := h.convict(findings); upheld {
				return verdict
			}
		}
	}
	return h.giveUp()
}

// blocked reports whether the search keeps coming back to ports that cannot be watched.
func (h *hunt) blocked() bool {
	const patience = 24
	return h.partial > 0 && h.unanswered >= patience
}

// tied reports whether faults at several ports have all stayed exact for so long that they will for good.
func (h *hunt) tied() bool {
	const patience = 6
	return h.contest != nil && h.inspections >= patience && h.contest.Explained() && h.contest.Standing()[0].Kind.Family() != sim.TalkerFamily &&
		slices.ContainsFunc(h.contest.Standing(), func(f sim.Fault) bool { return f.Port != h.contest.Standing()[0].Port })
}

// allowance is less where errors run on from port to port, since that is not a matter of rare losses.
func (h *hunt) allowance() int {
	if slices.ContainsFunc(h.ports, func(p portState) bool { return p.lateIn && p.lateOut }) && !slices.ContainsFunc(h.ports, func(p portState) bool { return p.lateOut && !p.lateIn }) {
		return mostPostcards / 4
	}
	return mostPostcards
}

// singles returns what the contest would have asked, as long as that is likely to end it.
func (h *hunt) singles() []postcard.PointID {
	if h.contest == nil {
		return nil
	}
	if !h.contest.Explained() {
		if h.guesses++; h.guesses > mostGuesses {
			return nil
		}
	}
	return h.contest.Choose(h.now, h.perRound)
}

func (h *hunt) findings() []audit.Finding {
	if found := h.auditor.Audit(h.record, h.standard); len(found) > 0 {
		return found
	}
	if h.contest != nil && h.cost.Rounds > 0 {
		h.widen()
		if port, witness, won := h.contest.Winner(h.inspections > 0); won {
			return []audit.Finding{h.findingAt(port, witness)}
		}
	}
	if port, witness := h.unexcused(); port != topo.NoLink && h.unanswered == 0 {
		return []audit.Finding{h.findingAt(port, witness)}
	}
	return nil
}

// widen gives the contest all faults of one more of the likeliest ports. That takes many simulations, so it waits until a
// few inspections have proved nothing.
func (h *hunt) widen() {
	const patience = 3
	if h.contest.Explained() || h.contest.Over() || h.inspections < patience {
		return
	}
	ports := h.contest.Ports()
	if at := slices.IndexFunc(ports[:min(len(ports), h.inspections-1)], func(port topo.LinkID) bool { return !h.ports[port].widened }); at >= 0 {
		h.ports[ports[at]].widened = true
		h.contest.Try(h.auditor.Delays(h.record, ports[at]))
		h.contest.Widen(ports[at])
	}
}
