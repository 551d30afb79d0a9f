package bench

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/cputime"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// CaseResult is how a diagnoser did on one case.
type CaseResult struct {
	Verdict diagnose.Verdict
	// Tally counts just this case.
	Tally Tally
	// Chain is the length of the true chain of errors, if the case is alarmed.
	Chain ChainLength
}

// DiagnoseCase diagnoses one case of a campaign exactly as [Score] does. Of the options it reads only Patrol. It fails
// for a case that Score would count without diagnosing it.
func DiagnoseCase(
	ctx context.Context, outline campaign.Outline, c campaign.Case, diagnoser *diagnose.Diagnoser, options ScoreOptions,
) (CaseResult, error) {
	scorer := caseScorer{outline: outline, diagnosers: []*diagnose.Diagnoser{diagnoser}, patrol: options.Patrol}
	if !scorer.diagnoses(c, diagnoser) {
		return CaseResult{}, fmt.Errorf("case %d is %s: it raises no alarm to diagnose", c.Number, c.Outcome)
	}
	facts, diagnoses, err := scorer.diagnose(ctx, c)
	if err != nil {
		return CaseResult{}, err
	}
	return CaseResult{Verdict: diagnoses[0].verdict, Tally: scorer.grade(c, diagnoses[0]).tally, Chain: facts.chain}, nil
}

// caseFacts are what holds of a case whoever diagnoses it.
type caseFacts struct {
	campaign.Case
	// chain and naiveIsRight are about the first alarm, if there is one.
	chain        ChainLength
	naiveIsRight bool
}

// A diagnosis is a verdict, with the processor time that it took. The zero value stands for none.
type diagnosis struct {
	verdict diagnose.Verdict
	cpu     time.Duration
}

// A caseScore is how one diagnoser did on one case.
type caseScore struct {
	tally Tally
	named []topo.NodeID
	// cost is what it took to name the node after an alarm, and kindCost what it took after that to tell the kind.
	cost, kindCost diagnose.Cost
	// patrolTime is how long a patrol took, if it found the fault.
	patrolTime time.Duration
	cpu        time.Duration
}

// A scoredCase is how all diagnosers did on one case.
type scoredCase struct {
	caseFacts
	byDiagnoser []caseScore
}

// A caseScorer sets some diagnosers to work on single cases of a campaign. Several goroutines may use it at once.
type caseScorer struct {
	outline    campaign.Outline
	diagnosers []*diagnose.Diagnoser
	// patrol says whether silent cases are diagnosed too.
	patrol bool
	timed  bool
}

func (s caseScorer) score(ctx context.Context, c campaign.Case) (scoredCase, error) {
	facts, diagnoses, err := s.diagnose(ctx, c)
	scored := scoredCase{caseFacts: facts}
	for _, each := range diagnoses {
		scored.byDiagnoser = append(scored.byDiagnoser, s.grade(c, each))
	}
	return scored, err
}

// diagnoses reports whether a diagnoser looks at a case. Only the strategy replay patrols.
func (s caseScorer) diagnoses(c campaign.Case, diagnoser *diagnose.Diagnoser) bool {
	patrols := s.patrol && diagnoser.Strategy() == diagnose.Replay
	return c.Outcome == campaign.Alarmed || c.Outcome == campaign.Silent && patrols
}

// diagnose simulates a case once, and lets all diagnosers collect their postcards from that one simulation.
func (s caseScorer) diagnose(ctx context.Context, c campaign.Case) (caseFacts, []diagnosis, error) {
	facts := caseFacts{Case: c}
	diagnoses := make([]diagnosis, len(s.diagnosers))
	looksAtCase := func(diagnoser *diagnose.Diagnoser) bool { return s.diagnoses(c, diagnoser) }
	if !slices.ContainsFunc(s.diagnosers, looksAtCase) {
		return facts, diagnoses, nil
	}

	simulator, err := s.outline.Testbed.Start(s.outline.Seed, c)
	if err != nil {
		return facts, nil, err
	}
	history := recordErrors(s.outline.Testbed.Timetable(), simulator, c.Faults, c.FirstAlarm)
	if alarms := simulator.Alarms(); len(alarms) > 0 {
		facts.chain = history.chainTo(alarms[0])
		facts.naiveIsRight = history.naiveIsRight(alarms[0])
	}

	var clock *cputime.Clock
	if s.timed {
		clock = cputime.Start()
		defer clock.Stop()
	}
	seed := seeded.Stream(s.outline.Seed, "diagnosis", c.Number).Int64()
	err = multiplex(simulator, len(s.diagnosers), func(i int, source postcard.Source) error {
		if !looksAtCase(s.diagnosers[i]) {
			return nil
		}
		timed := &timedSource{Source: source, clock: clock, resumedAt: clock.Now()}
		verdict, err := verdictOn(ctx, c, s.diagnosers[i], timed, seed)
		timed.pause()
		diagnoses[i] = diagnosis{verdict: verdict, cpu: timed.spent}
		return err
	})
	return facts, diagnoses, err
}

// verdictOn diagnoses a case from its first alarm on, and patrols one that has none.
func verdictOn(
	ctx context.Context, c campaign.Case, diagnoser *diagnose.Diagnoser, source postcard.Source, seed int64,
) (diagnose.Verdict, error) {
	if c.Outcome == campaign.Alarmed {
		return diagnoser.DiagnoseContext(ctx, source, c.FirstAlarm, seed)
	}
	const start, sweeps = 0, 1
	return diagnoser.PatrolContext(ctx, source, start, sweeps)
}

// grade holds a diagnosis against the faults of its case.
func (s caseScorer) grade(c campaign.Case, d diagnosis) caseScore {
	score := caseScore{cpu: d.cpu}
	for _, fault := range d.verdict.Faults {
		score.named = append(score.named, fault.Node)
	}

	judged := judge(d.verdict, c.Faults, s.outline.Testbed.Timetable().Plan.Network)
	switch c.Outcome {
	case campaign.Alarmed:
		score.tally = judged
		score.cost = d.verdict.Cost
		score.kindCost = d.verdict.KindCost
	case campaign.Silent:
		score.tally = Tally{Cases: 1, Silent: 1, Found: judged.Localized, Accused: judged.Wrong}
		if judged.Localized > 0 {
			score.patrolTime = d.verdict.Cost.Latency
		}
	default:
		score.tally = Tally{Cases: 1, Latent: 1}
	}
	return score
}

// A timedSource adds up the processor time that its reader takes between its requests. During a request the simulator
// and the other readers run.
type timedSource struct {
	postcard.Source
	clock     *cputime.Clock
	resumedAt time.Duration
	spent     time.Duration
}

func (t *timedSource) pause() { t.spent += t.clock.Now() - t.resumedAt }

// Collect stops the clock until the request is answered.
func (t *timedSource) Collect(request postcard.Request) ([]postcard.Postcard, error) {
	t.pause()
	cards, err := t.Source.Collect(request)
	t.resumedAt = t.clock.Now()
	return cards, err
}
