package diagnose

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/postcard/tap"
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
		judged.Verdict = graver(judged.Verdict, verdict)
		if wasFaulty {
			break
		}
	}

	if doubts := captures.Doubts(); judged.Status == Healthy && len(doubts) > 0 {
		judged.Status = Inconclusive
		judged.Remark = strings.Join(doubts, "; ")
	}
	return judged, nil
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

// graver returns the verdict that stands after a further part. Healthy parts add up their strays.
func graver(sofar, next Verdict) Verdict {
	const maxStrays = 1000
	switch {
	case sofar.Status == "", next.Status == Faulty, sofar.Status == Healthy && next.Status == Inconclusive:
		return next
	case sofar.Status == Healthy:
		for _, stray := range next.Strays {
			if len(sofar.Strays) < maxStrays && !slices.Contains(sofar.Strays, stray) { // parts overlap
				sofar.Strays = append(sofar.Strays, stray)
			}
		}
	}
	return sofar
}
