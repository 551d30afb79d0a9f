package live

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/postcard"
)

// reviewAlarms fetches the alarms of all listeners. It diagnoses them if any is new or a repeat is due, and says
// healthy if the judged ones have all cleared. It returns whether the server is to go on.
func (m *monitor) reviewAlarms(ctx context.Context) (goOn bool, err error) {
	began := time.Now()
	trafficBefore := m.endpoint.trafficSoFar()
	clocks := m.endpoint.readClocks()
	source := &agentSource{
		endpoint: m.endpoint,
		ctx:      ctx,
		journal:  m.server.Journal,
		lockstep: m.server.Lockstep,
		lead:     m.lead,
	}
	if err := source.fetchAlarms(clocks.now, true); err != nil {
		return false, err
	}

	hasAlarms := len(source.alarms) > 0
	hasNewAlarm := slices.ContainsFunc(source.alarms, m.isNew)
	var verdict diagnose.Verdict
	switch {
	case hasNewAlarm || hasAlarms && m.isRepeatDue():
		verdict, err = m.diagnose(source, clocks)
		if err != nil {
			return false, err
		}
	case hasAlarms:
		// They have had their verdict. The pause keeps an agent whose alarms always change from occupying the server.
		sleep(ctx, firstRetry)
		return true, nil
	case len(m.judgedAlarms) > 0:
		verdict.Status = diagnose.Healthy
	case !clocks.isLive && !m.judgedQuietRecordings:
		m.judgedQuietRecordings = true
		verdict.Status = diagnose.Inconclusive
		verdict.Remark = "the recordings hold no alarm; diagnose --postcards reads a log whole"
	default: // there is no alarm, and there was none
		m.repeatAt = time.Time{}
		sleep(ctx, firstRetry)
		return true, nil
	}

	outcome := Outcome{
		Verdict:     verdict,
		Unreachable: source.unreachable,
		Traffic:     m.endpoint.trafficSoFar().since(trafficBefore),
		Elapsed:     time.Since(began),
	}
	m.remember(source, verdict)
	m.planRepeat(hasNewAlarm, clocks.isLive)
	return m.server.Conclude(outcome), nil
}

// isNew reports whether an alarm is for a frame that the last verdict does not cover.
func (m *monitor) isNew(alarm postcard.Alarm) bool {
	for _, judged := range m.judgedAlarms {
		if judged.Point == alarm.Point && judged.Seq == alarm.Seq {
			return false
		}
	}
	return true
}

// remember keeps what later reviews need to know of a verdict.
func (m *monitor) remember(source *agentSource, verdict diagnose.Verdict) {
	m.judgedAlarms = source.alarms
	m.lead = source.lead
	m.neededNodes = nil
	if verdict.Status == diagnose.Inconclusive {
		m.neededNodes = source.unreachable
	}
}

// diagnose runs the diagnoser on the source, which has at least one alarm.
func (m *monitor) diagnose(source *agentSource, clocks clockReading) (diagnose.Verdict, error) {
	start, err := m.startOfDiagnosis(source, clocks)
	if err != nil {
		return diagnose.Verdict{}, err
	}
	flow, listener, _ := m.server.Table.Names(source.alarms[0].Point)
	m.server.Tell(fmt.Sprintf("diagnosing: flow %s is overdue at %s", flow, listener))
	if m.server.Journal != nil {
		if err := m.server.Journal.Begin(start, source.alarms); err != nil {
			return diagnose.Verdict{}, err
		}
	}

	source.lastRoundEnd = start
	verdict, err := m.server.Diagnoser.Diagnose(source, start, 0)
	if err != nil {
		return diagnose.Verdict{}, err
	}
	if verdict.Remark == "" {
		verdict.Remark = m.caveat(verdict, clocks.isLive)
	}

	// The verdict also covers the alarms that were raised while it was being reached.
	now := m.endpoint.readClocks().now
	pollAll := len(source.unreachable) == 0
	return verdict, source.fetchAlarms(now, pollAll)
}

// startOfDiagnosis returns the time from which the diagnoser may ask for postcards: the present in a live network, and
// the first alarm in recordings.
func (m *monitor) startOfDiagnosis(source *agentSource, clocks clockReading) (time.Duration, error) {
	firstRaised := m.server.Table.Raised(source.alarms[0])
	if !clocks.isLive {
		return max(firstRaised, clocks.recordedSince), nil
	}
	if firstRaised <= clocks.now {
		return clocks.now, nil
	}
	// The listener's clock is ahead, so the other listeners have not yet been heard up to its alarm.
	return firstRaised, source.fetchAlarms(firstRaised, true)
}

// caveat returns a remark on what a diagnosis cannot know because it sees only a part of a recording, or begins after
// the first errors. For most verdicts it is empty.
func (m *monitor) caveat(verdict diagnose.Verdict, isLive bool) string {
	if !isLive && verdict.Status == diagnose.Inconclusive {
		return "the rounds cover only a part of a recording; diagnose --postcards reads a log whole"
	}
	if !isLive || len(verdict.Faults) == 0 || verdict.Faults[0].Reason != diagnose.Unexcused {
		return ""
	}

	table := m.server.Table
	var senders []string // the neighbours whose frames go to the faulty port
	for _, id := range table.AtPort(verdict.Faults[0].Port) {
		ingress := table.Plan.Network.Links[table.Points[id].In]
		name := m.endpoint.nodeName(ingress.From)
		if !slices.Contains(senders, name) {
			senders = append(senders, name)
		}
	}
	return "this holds if the fault lasts; one that has passed, at or before " + strings.Join(senders, " or ") +
		", would have left the same backlog"
}
