package replay

import (
	"context"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/audit"
	"github.com/tsnforge/tsnforge/diagnose/internal/posterior"
	"github.com/tsnforge/tsnforge/diagnose/internal/rounds"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// A point is one flow at one switch port or listener, and a postcard is its report of one frame's times in and out. A
// round asks some points for postcards, and an inspection is a round for all flows of a port. The audit proves faults
// from postcards alone. The posterior ranks simulated faults: one is exact while it agrees with all that was seen, and
// stands until it differs by more than lost postcards. Posterior.Explained says that some fault is exact. A backlog is
// frames that keep leaving a port late, and frames that come to it late are its excuse.

const (
	// maxPostcards and maxRounds end a search that finds nothing. They leave time to tell a link that loses a tenth of
	// its frames from postcards that are lost.
	maxPostcards = 12_000
	maxRounds    = 1200
	// maxPostcardsOnChain applies where errors only run on from port to port, which is not a matter of rare losses.
	maxPostcardsOnChain = maxPostcards / 4
	// maxPostcardsAfterStep applies where errors begin at several nodes, beside two postcards for each point.
	maxPostcardsAfterStep = 600
	// maxUnanswered is how many inspections may fail to watch their port before a search gives up.
	maxUnanswered = 24

	// inspectionsBeforeExtending is how many inspections must have proved nothing before the posterior is given more
	// faults, which takes many simulations.
	inspectionsBeforeExtending = 3
	// inspectionsUntilTie is after how many inspections exact faults at several ports are taken to stay so for good.
	inspectionsUntilTie = 6
	// auditSpacing makes audits rarer as the record grows: after n rounds they are n/auditSpacing rounds apart.
	auditSpacing = 8
)

// What a round asks of each point: all its postcards, or only the first.
const (
	everyPostcard  = true
	firstPostcards = false
)

// A search is one diagnosis in rounds. It asks for single postcards while the posterior says which would tell, and
// otherwise traces the alarms upstream. If that leads nowhere, it inspects whole ports in turn.
type search struct {
	*Method
	ctx       context.Context
	collector *rounds.Collector
	// standardOfProof is how much proof a conviction takes.
	standardOfProof audit.Standard
	// began is the time at which the search started.
	began time.Duration

	// history has the rounds as they were carried out.
	history *rounds.History
	// record has every postcard that has come.
	record *audit.Record
	// alarms are the source's, as of the last round.
	alarms []postcard.Alarm
	// ports has, by link, what has been seen of the port that sends on it.
	ports []portState
	// seen has, by point, what its postcards have shown.
	seen []sighting
	// doubling has the points that have sent some frame twice.
	doubling []postcard.PointID
	// lastWatched has the points of the last round, without those that a live source could not reach.
	lastWatched []postcard.PointID

	// posterior is nil without an alarm, and once an alarm may have gone unheard.
	posterior *posterior.Posterior
	// deferring says that rounds go into deferred, and reach the posterior only if it is needed again.
	deferring bool
	deferred  []round

	inspections int
	// roundsOnRoutes counts the rounds that have watched the route of a lost frame for a hole.
	roundsOnRoutes int
	// doubted has the nodes whose findings have not been upheld.
	doubted []topo.NodeID
	// rootNodes has those with a port that began errors when it was first inspected.
	rootNodes []topo.NodeID
	// tried has the suspicions that have had their rounds.
	tried map[suspicion]bool
	// mute has the nodes that send no postcards, though the source takes them to.
	mute []topo.NodeID
	// mustLast says that a finding has failed to show again, so that later ones must last before they are followed up.
	mustLast bool
	// mayHaveStepped says that a step of the network's time would explain what was seen.
	mayHaveStepped bool
	// hasLookedForStep says that the search has gone on for long enough to ask that.
	hasLookedForStep bool
	// unanswered counts the inspections of ports that a live source keeps failing to watch whole.
	unanswered int
}

// A round is a request with its answer, and the alarms at its end.
type round struct {
	request postcard.Request
	cards   []postcard.Postcard
	alarms  []postcard.Alarm
}

// Diagnose follows the collector's alarms to their cause. It stops at the first round that proves a fault.
func (m *Method) Diagnose(ctx context.Context, collector *rounds.Collector) Outcome {
	return m.newSearch(ctx, collector, audit.AfterAlarm()).run()
}

func (m *Method) newSearch(ctx context.Context, collector *rounds.Collector, standard audit.Standard) *search {
	return &search{
		Method:          m,
		ctx:             ctx,
		collector:       collector,
		standardOfProof: standard,
		began:           collector.Now(),
		history:         collector.NewHistory(),
		record:          audit.NewRecord(m.table),
		ports:           make([]portState, len(m.table.Plan.Network.Links)),
		seen:            make([]sighting, len(m.table.Points)),
		tried:           map[suspicion]bool{},
	}
}

// run asks round after round until a node is convicted, nothing is left to ask, or a limit is reached.
func (s *search) run() Outcome {
	s.alarms = s.collector.Alarms()
	if len(s.alarms) > 0 {
		s.posterior = s.catalogue.NewPosterior(s.ctx, s.healthy, s.alarms, s.collector.Now())
		defer s.posterior.Close()
	}

	start := s.collector.Tally()
	auditedAtRound := 0
	for s.mayGoOn(s.collector.CostSince(start)) {
		asked := s.askNextRound()
		if !asked || s.ctx.Err() != nil {
			break
		}

		thisRound := s.collector.Cost().Rounds
		auditDueAt := auditedAtRound + s.collector.CostSince(start).Rounds/auditSpacing
		if thisRound < auditDueAt && !s.lastRoundFailed() {
			continue
		}
		auditedAtRound = thisRound

		if outcome, upheld := s.judge(); upheld {
			return outcome
		}
		s.lookForStepOnce(s.collector.CostSince(start))
	}
	return s.giveUp()
}

// judge takes up what can be held against a node by now. That takes further rounds, which may overturn it.
func (s *search) judge() (outcome Outcome, upheld bool) {
	if findings := s.findings(); len(findings) > 0 {
		return s.convict(findings)
	}
	if s.isExplained() {
		return Outcome{}, false
	}
	if suspect, found := s.outage(); found && !s.tried[suspicion{node: suspect.Node, isOutage: true}] {
		return s.tryOutage(suspect)
	}
	if _, suspicions := s.traceAlarms(); len(suspicions) > 0 {
		return s.try(suspicions[0])
	}
	return Outcome{}, false
}

// isExplained reports whether some simulated fault is exact.
func (s *search) isExplained() bool { return s.posterior != nil && s.posterior.Explained() }

// lastRoundFailed reports whether the last round has failed, as it does when the source has run out.
func (s *search) lastRoundFailed() bool { return s.collector.Err() != nil }

// mayGoOn reports whether a search that has spent so much may run another round.
func (s *search) mayGoOn(spent rounds.Cost) bool {
	if s.lastRoundFailed() {
		return false
	}
	if s.unanswered >= maxUnanswered { // it keeps coming back to ports that do not answer
		return false
	}
	if s.onlyTalkersHaveStopped() {
		return false
	}
	return spent.Postcards < s.postcardLimit() && spent.Rounds < maxRounds
}

// postcardLimit returns how many postcards the search may spend. That is fewer if it has seen only ports that pass
// errors on, or only the backlogs that a step of the network's time leaves.
func (s *search) postcardLimit() int {
	if len(s.record.Missed) == 0 && (s.mayHaveStepped || s.errorsBeginAtSeveralNodes()) {
		return s.postcardLimitAfterStep()
	}
	errorsRunOn := slices.ContainsFunc(s.ports, portState.passesErrorsOn)
	errorsBeginSomewhere := slices.ContainsFunc(s.ports, portState.beginsErrors)
	if errorsRunOn && !errorsBeginSomewhere {
		return maxPostcardsOnChain
	}
	return maxPostcards
}

// askNextRound runs the round that the posterior chooses, or else the one that a trace of the alarms needs, or one for
// lost frames, or else inspects a port. It reports whether any was worth doing.
func (s *search) askNextRound() bool {
	points := s.choiceOfPosterior()
	if len(points) > 0 {
		s.watch(points, firstPostcards)
		return true
	}

	if next, _ := s.traceAlarms(); next != nil {
		s.follow(next)
		return true
	}

	if points := s.choiceOfHoles(); len(points) > 0 {
		s.watch(points, everyPostcard)
		return true
	}

	port := s.nextPort()
	if port == topo.NoLink || s.isTied() {
		return false
	}
	s.inspect(port)
	return true
}

// choiceOfPosterior returns the points that the posterior would ask, and none unless one of its faults is exact.
func (s *search) choiceOfPosterior() []postcard.PointID {
	if !s.isExplained() {
		return nil
	}
	points := s.posterior.Choose(s.ctx, s.collector.Now(), s.collector.PerRound)
	return slices.DeleteFunc(slices.Clone(points), s.history.IsOutOfSight)
}

// watch runs one round, takes in its answer, and returns it. It asks for every postcard if told to, and also if all
// points have one period, since each then has only one planned frame in the round.
func (s *search) watch(points []postcard.PointID, every bool) []postcard.Postcard {
	request, cards := s.history.Collect(s.ctx, points, every || s.haveOnePeriod(points))
	if s.lastRoundFailed() {
		return nil
	}

	s.lastWatched = request.Points
	s.record.Add(request, cards)
	s.noteRound(request, cards)
	s.noteHoles(request, cards)
	s.alarms = s.collector.Alarms()
	s.record.Missed = listenersMissingAFrame(s.alarms)
	s.updatePosterior(round{request: request, cards: cards, alarms: s.alarms})
	return cards
}

func (m *Method) haveOnePeriod(points []postcard.PointID) bool {
	for _, id := range points {
		if m.table.Points[id].Period != m.table.Points[points[0]].Period {
			return false
		}
	}
	return true
}

// listenersMissingAFrame returns those whose alarm is for a frame that has never come.
func listenersMissingAFrame(alarms []postcard.Alarm) []postcard.PointID {
	var listeners []postcard.PointID
	for _, alarm := range alarms {
		if !alarm.Came {
			listeners = append(listeners, alarm.Point)
		}
	}
	return listeners
}

// updatePosterior gives a round to the posterior, or keeps it for later while deferring. It drops the posterior for
// good once a live source has failed to hear a node.
func (s *search) updatePosterior(latest round) {
	someNodeUnheard := s.collector.Partial()
	if someNodeUnheard { // an alarm that was not heard would refute the true fault
		s.posterior = nil
	}
	if s.posterior == nil {
		return
	}

	s.posterior.SetWaited(s.unwatched())
	if s.deferring {
		s.deferred = append(s.deferred, latest)
		return
	}
	s.posterior.Update(s.ctx, latest.request, latest.cards, latest.alarms)
}

// unwatched returns for how long the network has run without a round since its first alarm, if it has one: before the
// search began, and while a live source put rounds off.
func (s *search) unwatched() time.Duration {
	if len(s.alarms) == 0 { // a live source drops those that have cleared
		return 0
	}
	return max(s.began-s.table.Raised(s.alarms[0]), 0) + s.collector.Waited()
}

// findings returns the nodes that can be named now. It takes what the postcards alone prove, or else the port that the
// posterior names, or else a port whose backlog has long had no excuse.
func (s *search) findings() []audit.Finding {
	proved := s.proved()
	if len(proved) > 0 {
		return proved
	}

	if s.posterior != nil && s.collector.Cost().Rounds > 0 {
		s.extendPosterior()
		exhausted := s.inspections > 0 // ports are inspected only once the posterior has nothing left to ask
		port, witness, found := s.posterior.FaultyPort(exhausted)
		if found && s.isExcusedFromOutside(port) { // the fault has matched only within the healthy range
			s.posterior = nil
		} else if found {
			return slices.DeleteFunc([]audit.Finding{s.findingAt(port, witness)}, s.isInDoubt)
		}
	}

	port := s.unexcusedPort()
	if port != topo.NoLink && s.unanswered == 0 {
		return []audit.Finding{s.findingAt(port, s.ports[port].witness)}
	}
	return nil
}

// extendPosterior adds all faults of one more of the likeliest ports, if no fault is exact yet. Each further inspection
// lets it go one port further down the ranking.
func (s *search) extendPosterior() {
	if s.posterior.Explained() || s.posterior.Expired() || s.inspections < inspectionsBeforeExtending {
		return
	}
	ranking := s.posterior.Ports()
	for _, port := range ranking[:min(len(ranking), s.inspections-1)] {
		if !s.ports[port].inPosterior {
			s.addFaultsOf(port)
			return
		}
	}
}

// addFaultsOf gives the posterior the delays that a port's postcards show, and all its other faults unless one of those
// is exact.
func (s *search) addFaultsOf(port topo.LinkID) {
	if s.posterior == nil || s.posterior.Expired() {
		return
	}
	s.ports[port].inPosterior = true
	s.posterior.AddFaults(s.ctx, s.auditor.Delays(s.record, port))
	if !s.posterior.Explained() {
		s.posterior.AddPort(s.ctx, port)
	}
}

// isTied reports whether faults at several ports have stayed exact for so long that no postcard will tell them apart.
func (s *search) isTied() bool {
	if s.posterior == nil || s.inspections < inspectionsUntilTie || !s.posterior.Explained() {
		return false
	}
	standing := s.posterior.Standing()
	best := standing[0]
	if best.Kind.Family() == sim.TalkerFamily { // the posterior names no talker, so that is left to the audit
		return false
	}
	return slices.ContainsFunc(standing, func(fault sim.Fault) bool { return fault.Port != best.Port })
}

// hasStandingFault reports whether the posterior holds a fault at a port that nothing has refuted.
func (s *search) hasStandingFault(port topo.LinkID) bool {
	return slices.ContainsFunc(s.posterior.Standing(), func(fault sim.Fault) bool { return fault.Port == port })
}
