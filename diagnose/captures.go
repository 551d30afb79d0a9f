package diagnose

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/postcard/tap"
	"github.com/tsnforge/tsnforge/topo"
)

// CaptureVerdict is the verdict on a set of captures.
type CaptureVerdict struct {
	Verdict
	// From and To bound the time that was judged. It ends before the captures do if a fault was found.
	From, To time.Duration
}

// DiagnoseCaptures reviews captures of the diagnoser's plan part by part, so that its memory does not grow with their
// length. It returns the verdict on the first faulty part, and else on the first inconclusive one. It calls the network
// healthy only if every part is, and the captures leave no doubt.
func (d *Diagnoser) DiagnoseCaptures(ctx context.Context, captures *tap.Captures) (CaptureVerdict, error) {
	var judged CaptureVerdict
	judged.From, _ = captures.Span()
	for part, err := range captures.Parts(ctx) {
		if err != nil {
			return CaptureVerdict{}, err
		}
		// A fault that began near the end of a part has shown little of itself there, and the next has all of that.
		wasFaulty := judged.Status == Faulty
		if wasFaulty && !d.beginsAfter(judged.Verdict, part.From) {
			break
		}
		verdict, err := d.ReviewContext(ctx, part.Log)
		if err != nil {
			return CaptureVerdict{}, err
		}
		judged.To = part.To
		judged.Verdict = graver(judged.Verdict, d.doubtNumbers(verdict, part.Guessed))
		if wasFaulty {
			break
		}
	}

	judged.Verdict = withDoubts(d.doubtTime(judged.Verdict), captures)
	if judged.Status == Healthy {
		judged.Notes = append(judged.Notes, captures.Unseen()...)
	}
	judged.Deciding = nil // it asks for postcards
	return judged, nil
}

// doubtNumbers takes back the convictions that need frames to be followed from tap to tap, if the numbers of some flows'
// frames are guesses. Where and when a frame was on a link is known without its number.
func (d *Diagnoser) doubtNumbers(verdict Verdict, guessed []topo.FlowID) Verdict {
	if len(guessed) == 0 || verdict.Status != Faulty {
		return verdict
	}
	suspects := convictedIn(verdict)
	verdict.Faults = slices.DeleteFunc(slices.Clone(verdict.Faults), func(fault Fault) bool {
		return !slices.Contains([]Reason{OutsideWindow, SentOffPlan, IdleWindow, Unexcused}, fault.Reason)
	})
	if len(verdict.Faults) > 0 {
		return verdict
	}

	plan := d.table.Plan
	for _, flow := range guessed {
		for _, hop := range plan.Hops[flow] {
			if sender := plan.Network.Links[hop.Link].From; !slices.Contains(suspects, sender) {
				suspects = append(suspects, sender)
			}
		}
	}
	const format = "the frames of flow %s are off their times, and cannot be followed from tap to tap: " +
		"they look alike, or the captures are not synchronized"
	verdict.Remark = fmt.Sprintf(format, plan.Network.Flows[guessed[0]].Stated().Name)
	verdict.Status = Inconclusive
	verdict.Suspects = suspects
	return verdict
}

// doubtTime takes back a verdict that convicts several nodes of bad timing. It may as well be that the network's time
// has moved and that of the captures has not, as after a step of the grandmaster, which any switch may be.
func (d *Diagnoser) doubtTime(verdict Verdict) Verdict {
	mistimed := slices.DeleteFunc(slices.Clone(verdict.Faults), func(fault Fault) bool {
		return !slices.Contains([]Reason{OutsideWindow, SentOffPlan, IdleWindow, Unexcused}, fault.Reason)
	})
	if len(mistimed) < 2 {
		return verdict
	}
	nodes := d.table.Plan.Network.Nodes
	for id := range topo.NodeID(len(nodes)) {
		if nodes[id].Switch || slices.ContainsFunc(verdict.Faults, func(fault Fault) bool { return fault.Node == id }) {
			verdict.Suspects = append(verdict.Suspects, id)
		}
	}
	const format = "%d nodes are off the plan, %s first, so the network's time may have moved against that of the " +
		"captures, as after a step of the grandmaster"
	verdict.Remark = fmt.Sprintf(format, len(mistimed), nodes[mistimed[0].Node].Name)
	verdict.Status, verdict.Faults = Inconclusive, nil
	return verdict
}

// withDoubts adds to a verdict that convicts no one the signs of a fault that only the captures themselves hold.
func withDoubts(verdict Verdict, captures *tap.Captures) Verdict {
	const maxDoubts = 3
	doubts := captures.Doubts()
	if verdict.Status == Faulty || len(doubts) == 0 {
		return verdict
	}
	if verdict.Status == Healthy {
		verdict.Status = Inconclusive
		verdict.Remark = strings.Join(doubts[:min(len(doubts), maxDoubts)], "; ")
	}
	verdict.Suspects = slices.Concat(verdict.Suspects, captures.Suspects())
	slices.Sort(verdict.Suspects)
	verdict.Suspects = slices.Compact(verdict.Suspects)
	return verdict
}

// beginsAfter reports whether a verdict has signs of a fault, and none before some time.
func (d *Diagnoser) beginsAfter(verdict Verdict, at time.Duration) bool {
	var signs []time.Duration
	for _, alarm := range verdict.Alarms {
		signs = append(signs, d.table.Raised(alarm))
	}
	for _, fault := range verdict.Faults {
		for _, card := range fault.Proof {
			signs = append(signs, d.table.Points[card.Point].Reports(card.Seq))
		}
	}
	return len(signs) > 0 && slices.Min(signs) > at
}

// graver returns the verdict that stands after a further part. Healthy parts add up their strays and their notes.
func graver(sofar, next Verdict) Verdict {
	const maxStrays, maxNotes = 1000, 100
	switch {
	case sofar.Status == "", next.Status == Faulty, sofar.Status == Healthy && next.Status == Inconclusive:
		return next
	case sofar.Status == Healthy:
		sofar.Strays = appendNew(sofar.Strays, next.Strays, maxStrays)
		sofar.Notes = appendNew(sofar.Notes, next.Notes, maxNotes)
	}
	return sofar
}

// appendNew adds to a list, up to some length, the items that it lacks. Parts overlap, so it may have some.
func appendNew[T comparable](list, items []T, most int) []T {
	for _, item := range items {
		if len(list) < most && !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}
