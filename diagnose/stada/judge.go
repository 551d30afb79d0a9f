package stada

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada/internal/infer"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/unit"
	"github.com/tsnforge/tsnforge/topo"
)

// fullFrame is the guard band of a device that does not look at the size of the frame.
const fullFrame topo.Bytes = 1522

// A judgement turns what was watched into a verdict.
type judgement struct {
	*watch
	*Report
	// slack is how far off a time may be, by all that the capture shows. It is noisy if that is more than was declared.
	slack time.Duration
	noisy bool
	list  infer.List
}

func (w *watch) judge(r *Report) {
	const fewFrames, fewCycles = 10, 2
	j := &judgement{watch: w, Report: r}
	if w.frames > 0 {
		j.weighTimestamps()
		j.list = infer.Infer(j.evidence())
		if blur := whole(j.list.Blur); blur > 0 {
			j.slack, j.noisy = j.slack+blur, true
			j.doubtf("frames of neighbouring slots mix within about %v of the edges: the timestamps or the gates jitter by that much", brief(blur))
		}
		j.compare()
		j.blameFrames()
	}
	judged := w.frames - w.unlisted
	thin := judged < fewFrames || r.Duration < fewCycles*w.cycle
	coarse := 4*(j.slack-DefaultTolerance) > w.usualSlot()
	if thin {
		j.doubtf("the traffic is too thin to tell the list: %d frames that the table lists, in %v", judged, brief(r.Duration))
	}
	if coarse {
		j.doubtf("the timestamps are too coarse to tell the list: they may be %v off, and a slot lasts only %v", brief(j.slack), w.usualSlot())
	}
	if !thin && !coarse {
		j.doubtSlots()
	}
	if w.unlisted > 0 {
		j.doubtf("%d frames are of traffic that no slot lists, and are not judged", w.unlisted)
	}
	switch outside := slices.ContainsFunc(w.tallies, func(t tally) bool { return t.Misplaced+t.Overruns > 0 }); {
	case len(r.Differences) > 0:
		r.Status = Deviates
	case thin || coarse || outside && j.noisy || len(r.Slots) == 0:
		r.Status = Inconclusive
	default:
		r.Status = Conforms
	}
}

// usualSlot returns the median length of the slots of that class of frames which has the shortest.
func (w *watch) usualSlot() time.Duration {
	shortest := w.cycle
	for id, c := range w.classes {
		if w.tallies[id].Frames > 0 {
			byLength := slices.SortedFunc(slices.Values(c.open), func(a, b opening) int { return cmp.Compare(a.to-a.from, b.to-b.from) })
			shortest = min(shortest, byLength[len(byLength)/2].to-byLength[len(byLength)/2].from)
		}
	}
	return shortest
}

func (j *judgement) doubtf(format string, args ...any) {
	j.Doubts = append(j.Doubts, fmt.Sprintf(format, args...))
}

func (j *judgement) differf(change Change, slot, format string, args ...any) {
	j.Differences = append(j.Differences, Difference{change, slot, fmt.Sprintf(format, args...)})
}

func (j *judgement) weighTimestamps() {
	const few, rare = 3, 1000
	j.slack = j.Tolerance + j.Resolution - 1
	if j.overlaps >= few && j.overlaps*rare > j.frames && j.worstOverlap > 2*j.slack {
		j.slack, j.noisy = j.slack+j.worstOverlap, true
		j.doubtf("%d frames start before the one ahead has ended at %v, by up to %v: the timestamps are that far off, the rate is higher, or the capture has both directions",
			j.overlaps, j.Rate, brief(j.worstOverlap))
	}
}

func (j *judgement) evidence() infer.Evidence {
	e := infer.Evidence{Cycle: infer.Time(j.cycle), Base: j.BaseTime - j.origin, Slack: infer.Time(j.slack + j.Rate.Time(gap)), Guard: infer.Time(j.Rate.Time(fullFrame + preamble + gap))}
	kinds := infer.Kind(0)
	for _, entry := range j.entries {
		e.Intended, kinds = append(e.Intended, infer.Entry{Kind: entry.kind, Start: infer.Time(entry.start), Length: infer.Time(entry.length)}), max(kinds, entry.kind+1)
	}
	e.Periods = make([]infer.Time, kinds)
	for id, t := range j.tallies {
		if kind := j.classes[id].kind; kind != infer.NoKind && t.Frames > 0 {
			e.Frames, e.Periods[kind] = append(e.Frames, t.sample...), infer.Time(j.Duration)/infer.Time(t.Frames)
		}
	}
	slices.SortStableFunc(e.Frames, func(a, b infer.Frame) int { return cmp.Compare(a.At, b.At) })
	return e
}

// blameFrames names those that are outside their slots, unless another list accounts for them.
func (j *judgement) blameFrames() {
	// Slots without frames leave the list vague, and then where the frames are says more than it does.
	isVague := slices.ContainsFunc(j.list.Slots, func(s infer.Slot) bool { return s.Frames == 0 && s.Kind != infer.NoKind })
	if len(j.Differences) > 0 && (!isVague || j.list.Same || j.Cycle.Value != j.cycle) {
		return
	}
	// Noise has a tail beyond what could be measured of it.
	excused := j.slack
	if j.noisy {
		excused = max(4*j.slack, j.usualSlot()/4)
	}
	for id, t := range j.tallies {
		const rare = 100
		if name, worst := j.classes[id].name, max(t.worstStart, t.worstEnd); worst > excused && worst <= 2*excused && rare*(t.Misplaced+t.Overruns) < t.Frames {
			j.doubtf("%d frames for %s are up to %v outside their slots, as noise just beyond the tolerance would put them", t.Misplaced+t.Overruns, name, brief(worst))
		} else if t.worstStart > excused {
			j.differf(Misplaced, name, "%d of the %d frames for %s start outside their slots, by up to %v; the first is packet %d", t.Misplaced, t.Frames, name, brief(t.worstStart), t.FirstMisplaced)
		} else if t.worstEnd > excused {
			j.differf(Overrun, name, "%d of the %d frames for %s end after their slot, by up to %v: the port keeps no guard band", t.Overruns, t.Frames, name, brief(t.worstEnd))
		}
	}
}

func (j *judgement) doubtSlots() {
	var vague []string
	for _, slot := range j.Slots {
		if slot.Length.Uncertainty() > slot.Length.Value/4 && !slices.Contains(vague, slot.Name) {
			vague = append(vague, slot.Name)
		}
	}
	switch {
	case len(j.list.Slots) > 0:
		if len(vague) > 0 {
			j.doubtf("the traffic is too thin or too regular to pin down the length of %s; frames that arrive at random times would", some(vague))
		}
	case j.list.Mixed:
		j.doubtf("no cycle from %v to %v keeps the kinds of traffic apart: the port may run no list or a changing one, or the capture's clock wanders", j.cycle/infer.Reach, j.cycle*infer.Reach)
	case !slices.ContainsFunc(j.classes, func(c class) bool { return c.kind != infer.NoKind }):
		j.doubtf("all traffic may use slots of several sorts, so no frame tells which slot is running")
	default:
		j.doubtf("the traffic is too thin or too regular to tell which list the port runs")
	}
}

// some lists the first few names.
func some(names []string) string {
	const most = 6
	return text.Some(names, most)
}

func whole(t infer.Time) time.Duration { return time.Duration(math.Round(float64(t))) }

func brief(t time.Duration) time.Duration { return unit.Rounded(t, 4) }
