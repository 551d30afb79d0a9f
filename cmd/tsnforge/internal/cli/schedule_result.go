package cli

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange"
	"github.com/tsnforge/tsnforge/topo"
)

// scheduleResult is what the schedule command prints. Other commands print it if their scenario has no plan.
type scheduleResult struct {
	Status schedule.Status `json:"status"`
	// Flows counts those of the scenario, placed or not.
	Flows int `json:"flows"`
	// Conflict names the flows that cannot all be scheduled. The record beside it is nil if there are none.
	Conflict []string `json:"conflict"`
	*conflictRecord
	// Unplaced names the flows that --partial left out.
	Unplaced []string `json:"unplaced,omitempty"`
	// Minimized is nil without --minimize, or without a plan.
	Minimized *minimizeRecord `json:"minimize,omitempty"`
	// Keeping is nil without --keep.
	Keeping     *keepRecord   `json:"keep,omitempty"`
	Cycle       time.Duration `json:"cycle_ns,omitempty"`
	GateEntries int           `json:"longest_gate_list,omitempty"`
	// BestEffort is the port that leaves best effort the least share.
	BestEffort *bestEffortRecord `json:"least_best_effort,omitempty"`
	// Limited has every port whose list has a limit.
	Limited []bestEffortRecord `json:"limited_ports,omitempty"`
	// Chains has each chain whose flows are all placed.
	Chains []plannedChain `json:"chains,omitempty"`
	// Recovery is nil without --recover.
	Recovery *recoveryRecord `json:"recovery,omitempty"`
	// Waiting has the flows that wait for slots.
	Waiting []waitRecord `json:"waiting,omitempty"`
	// File is where the plan was written, if anywhere.
	File string `json:"file,omitempty"`

	plan    *schedule.Plan // nil if there is none
	failure string         // the first violation of a plan with the scenario's own gate lists, if it has any
}

type conflictRecord struct {
	Minimal  bool        `json:"minimal"`
	Ports    []portNames `json:"ports"`
	Reason   string      `json:"reason"`
	Remedies []string    `json:"remedies"`
}

// keepRecord is how the flows differ from those of the plan that --keep names.
type keepRecord struct {
	Kept    int      `json:"kept"`
	Added   []string `json:"added"`
	Changed []string `json:"changed"`
	Removed []string `json:"removed"`
}

// bestEffortRecord is the length of a port's gate list, and what the list leaves to best effort.
type bestEffortRecord struct {
	portNames
	Entries int       `json:"entries"`
	Rate    topo.Rate `json:"best_effort_bps"`
	Share   float64   `json:"best_effort_share"`
}

// newScheduleResult sums up what was built for a scenario. running is the plan that --keep names, or nil.
func newScheduleResult(net *topo.Network, built exchange.BuildResult, running *schedule.Plan) scheduleResult {
	net = net.Stated()
	r := scheduleResult{
		Status:   built.Status,
		Flows:    len(net.Flows),
		Conflict: []string{},
		Unplaced: flowNames(net, built.Unplaced),
		plan:     built.Plan,
	}
	if built.Conflict != nil {
		r.Conflict = flowNames(net, built.Conflict.Flows)
		r.conflictRecord = newConflictRecord(net, built.Conflict)
	}
	if len(built.Violations) > 0 {
		r.failure = built.Violations[0].Message
	}
	if running != nil {
		r.Keeping = newKeepRecord(built.ChangesFrom(running, net))
	}
	if r.plan != nil {
		r.Minimized = newMinimizeRecord(built.Minimized)
		r.summarizeGateLists()
		r.Chains = plannedChains(r.plan)
		r.Recovery = newRecoveryRecord(r.plan)
		r.Waiting = newWaitRecords(r.plan)
	}
	return r
}

// newConflictRecord makes no list nil, so that JSON has [] and never null.
func newConflictRecord(net *topo.Network, conflict *schedule.Conflict) *conflictRecord {
	record := &conflictRecord{
		Minimal:  conflict.Minimal,
		Ports:    []portNames{},
		Reason:   conflict.Reason,
		Remedies: append([]string{}, conflict.Remedies...),
	}
	for _, port := range conflict.Ports {
		record.Ports = append(record.Ports, namesOfPort(net, port))
	}
	return record
}

func newKeepRecord(changes schedule.Changes) *keepRecord {
	return &keepRecord{
		Kept:    len(changes.Kept),
		Added:   changes.Added,
		Changed: changes.Changed,
		Removed: changes.Removed,
	}
}

// summarizeGateLists fills in the figures of a result that has a plan.
func (r *scheduleResult) summarizeGateLists() {
	net := r.plan.Network
	r.Cycle = r.plan.Cycle()
	for id, rate := range r.plan.BestEffort() {
		link := &net.Links[id]
		port := bestEffortRecord{
			portNames: namesOfPort(net, topo.LinkID(id)),
			Entries:   len(r.plan.Gates[id]),
			Rate:      rate,
			Share:     float64(rate) / float64(link.Rate),
		}
		r.GateEntries = max(r.GateEntries, port.Entries)
		if r.BestEffort == nil || port.Share < r.BestEffort.Share {
			r.BestEffort = &port
		}

		hasLimit := link.MaxGateEntries > 0 || net.Nodes[link.From].Profile != ""
		if hasLimit {
			r.Limited = append(r.Limited, port)
		}
	}
}

func (r scheduleResult) status() exitStatus {
	switch r.Status {
	case schedule.Infeasible:
		return badNews
	case schedule.Undecided:
		return undecided
	default:
		return goodNews
	}
}

func (r scheduleResult) writeText(w io.Writer) {
	switch {
	case r.conflictRecord != nil:
		r.writeConflict(w)
	case r.failure != "":
		fmt.Fprintln(w, "undecided: with the scenario's own gate lists the best plan found fails its check:", r.failure)
	case r.Status == schedule.Undecided:
		fmt.Fprintln(w, "undecided: found neither a schedule nor a proof that there is none; try a longer --time-limit, or --wait")
	}
	if r.plan != nil {
		r.writePlanSummary(w)
	}
}

func (r scheduleResult) writeConflict(w io.Writer) {
	if r.Status == schedule.Undecided {
		fmt.Fprintf(w, "undecided: on the routes tried, %s\n", r.Reason)
	} else {
		fmt.Fprintf(w, "infeasible: %s\n", r.Reason)
		if !r.Minimal {
			fmt.Fprintln(w, "fewer of these flows may be in conflict too")
		}
	}
	for _, remedy := range r.Remedies {
		fmt.Fprintf(w, "  try: %s\n", remedy)
	}
}

func (r scheduleResult) writePlanSummary(w io.Writer) {
	placed := count(r.Flows, "flow")
	if len(r.Unplaced) > 0 {
		placed = fmt.Sprintf("%d of %s", r.Flows-len(r.Unplaced), placed)
	}
	if r.failure != "" {
		placed += " all the same"
	}
	fmt.Fprintf(w, "scheduled %s: cycle %v, gate lists of up to %d entries\n", placed, r.Cycle, r.GateEntries)

	if len(r.Unplaced) > 0 {
		fmt.Fprintf(w, "left out: %s\n", strings.Join(r.Unplaced, ", "))
	}
	if r.Minimized != nil {
		r.Minimized.writeText(w)
	}
	if r.Keeping != nil {
		r.Keeping.writeText(w)
	}

	writePlannedChains(w, r.Chains)
	writeWaits(w, r.Waiting)

	tightest := r.BestEffort
	fmt.Fprintf(w, "best effort keeps at least %.1f%% of each port (%.4g Mb/s at %s→%s)\n",
		100*tightest.Share, unit.Megabits(tightest.Rate), tightest.Node, tightest.Towards)
	if r.Recovery != nil {
		r.Recovery.writeText(w)
	}
	if r.File != "" {
		fmt.Fprintf(w, "wrote %s\n", r.File)
	}
}

func (k *keepRecord) writeText(w io.Writer) {
	fmt.Fprintf(w, "kept %d in place, added %d, removed %d\n", k.Kept, len(k.Added), len(k.Removed))
	if len(k.Changed) > 0 {
		fmt.Fprintf(w, "placed anew, since they changed: %s\n", strings.Join(k.Changed, ", "))
	}
}
