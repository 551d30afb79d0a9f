package tap_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/postcard/tap"
)

// inCycle returns a true run as captures with unknown clocks make it out, which is only up to whole cycles.
func (r *run) inCycle(o outcome, cycle time.Duration) *run {
	first := o.log.Sightings()[0]
	moved := &run{table: r.table, net: r.net}
	shift := (first.At - r.frames[0].at + cycle/2).Truncate(cycle)
	for _, f := range r.frames {
		f.at += shift
		f.seq += postcard.Seq(shift / r.net.Flows[f.flow].Period)
		moved.frames = append(moved.frames, f)
	}
	return moved
}

func TestSynchronizedCapturesKeepTheirTimes(t *testing.T) {
	recorders := map[tap.Stamps]recorder{
		tap.FirstBit:  {},
		tap.LastBit:   {lastBit: true, zipped: true},
		tap.LastBitIn: {lastBitIn: true},
	}
	for _, table := range []*postcard.Timetable{ring(), mixed()} {
		r := simulate(table, 12*ms)
		for stamps, c := range recorders {
			folder := t.TempDir()
			r.eachNode(t, folder, always(c))
			o := open(t, table, folder, tap.Options{})
			r.wantCovered(t, o, 5*ms)
			if wrong := r.wantTruth(t, o, 0); wrong > 0 {
				t.Errorf("%s: %d frames have wrong numbers", stamps, wrong)
			}
			for _, file := range o.Files() {
				if file.Stamps != stamps || file.FittedClock != 0 || file.Offset != 0 || len(file.Assumed) > 0 {
					t.Errorf("%s: %+v", stamps, file)
				}
			}
		}
	}
}

func TestEachFileMayStampInItsOwnWay(t *testing.T) {
	recorderOf := func(id int) recorder { return recorder{lastBit: id%3 == 1, lastBitIn: id%3 == 2} }
	for _, table := range []*postcard.Timetable{ring(), mixed()} {
		r := simulate(table, 12*ms)
		nodes, cables := t.TempDir(), t.TempDir()
		r.eachNode(t, nodes, recorderOf)
		r.eachCable(t, cables, false, recorderOf)
		for _, folder := range []string{nodes, cables} {
			o := open(t, table, folder, tap.Options{})
			r.wantTruth(t, o, 0)
			if len(o.Doubts()) > 0 {
				t.Error(o.Doubts())
			}
		}
	}
}

func TestClocksOfTheirOwnAreFitted(t *testing.T) {
	cases := map[string]recorder{
		"nanoseconds":  {lastBitIn: true},
		"microseconds": {micro: true, unnamed: true},
		"software":     {jitter: 6 * us},
	}
	for name, c := range cases {
		for _, table := range []*postcard.Timetable{ring(), mixed()} {
			t.Run(name, func(t *testing.T) {
				r := simulate(table, 120*ms)
				folder := t.TempDir()
				if c.unnamed {
					r.eachCable(t, folder, false, ownClocks(c))
				} else {
					r.eachNode(t, folder, ownClocks(c))
				}
				o := open(t, table, folder, tap.Options{})
				r.wantCovered(t, o, 50*ms)
				r.wantSteady(t, o, 300)
				for _, found := range o.log.Taps() {
					if found.FittedClock == 0 || found.Error > 2*c.jitter+2*us {
						t.Fatalf("%+v", found)
					}
				}
				if len(o.Doubts()) > 0 {
					t.Error(o.Doubts())
				}
			})
		}
	}
}

// wantSteady checks that each sighting of a healthy run is on the plan, within its tap's error and some slack.
func (r *run) wantSteady(t *testing.T, o outcome, slack time.Duration) {
	t.Helper()
	for _, seen := range o.log.Sightings() {
		within, _ := o.tapAt(seen.Link, seen.Side, seen.At)
		for _, hop := range r.table.Plan.Hops[seen.Flow] {
			if hop.Link != seen.Link {
				continue
			}
			due := hop.StartOf(int64(seen.Seq), r.net.Flows[seen.Flow].Period)
			if seen.Side == postcard.Ingress {
				due += r.net.Links[seen.Link].Propagation
			}
			if seen.Seq > 0 && (seen.At-due).Abs() > slack+within.Error {
				t.Fatalf("%+v is due at %v\n%+v", seen, due, o.Files())
			}
		}
	}
}

func TestOffsetAndDriftAreReported(t *testing.T) {
	r := simulate(ring(), 100*ms)
	folder := t.TempDir()
	r.eachNode(t, folder, func(id int) recorder {
		if r.net.Nodes[id].Name == "SW2" {
			return recorder{offset: 137 * us, ppm: -42}
		}
		return recorder{}
	})
	o := open(t, ring(), folder, tap.Options{})
	r.wantTruth(t, o, 20)
	for _, file := range o.Files() {
		isFitted := file.FittedClock != 0
		if isFitted != (file.Name == "SW2.pcapng") {
			t.Errorf("%+v", file)
		}
		if isFitted && ((file.Offset-137*us).Abs() > 20 || math.Abs(file.Drift+42) > 0.1) {
			t.Errorf("%+v", file)
		}
	}
}

func TestFaultsAreNotFittedAway(t *testing.T) {
	faults := []string{
		"shift:SW1:SW2:5us", "shift:SW2:DE2:5us", "slow:SW3:12us", "late:DE1:SW1:20us", "cycle:SW1:SW2",
		"shift:SW1:SW2:5us:from=20ms", "down:SW4:SW5:from=10ms", "misroute:SW2:SW1", "flood:SW2:SW3", "duplicate:SW1:SW2",
	}
	for _, fault := range faults {
		t.Run(fault, func(t *testing.T) {
			r := simulate(ring(), 40*ms, fault)
			shared, own := t.TempDir(), t.TempDir()
			r.eachNode(t, shared, always(recorder{lastBitIn: true}))
			r.wantTruth(t, open(t, ring(), shared, tap.Options{}), 0)

			r.eachNode(t, own, func(id int) recorder {
				return recorder{lastBitIn: true, offset: time.Duration(id+1) * 31_777, ppm: float64(id*9 - 50)}
			})
			r.wantTruth(t, open(t, ring(), own, tap.Options{}), 300)
		})
	}
}

func TestCablesThatShareAWallClockShowALatePort(t *testing.T) {
	r := simulate(ring(), 30*ms, "shift:SW2:DE2:5us")
	folder := t.TempDir()
	r.eachCable(t, folder, false, always(recorder{offset: today, ppm: 20}))
	o := open(t, ring(), folder, tap.Options{})
	r.inCycle(o, ms).wantTruth(t, o, 50)
	for _, file := range o.Files() {
		if file.FittedClock != 1 {
			t.Errorf("%+v", file)
		}
	}
}

func TestALateLinkThatMayBeAClockLeavesADoubt(t *testing.T) {
	r := simulate(ring(), 30*ms)
	last := r.link("SW2", "DE2")
	for _, lateness := range []time.Duration{5 * us, r.net.Transmission(last, 1500)} {
		late := &run{table: r.table, net: r.net}
		for _, f := range r.frames {
			if f.link == last {
				f.at += lateness
			}
			late.frames = append(late.frames, f)
		}
		folder := t.TempDir()
		late.eachCable(t, folder, true, always(recorder{}))
		wantSentence(t, open(t, ring(), folder, tap.Options{}).Doubts(), "SW2-DE2")
		if lateness == 5*us {
			late.wantTruth(t, open(t, ring(), folder, tap.Options{Synchronized: true}), 0)
		}
	}
}

func TestFramesThatFastSwitchesMakeEarlyAreLeftAlone(t *testing.T) {
	r := simulate(ring(), 30*ms)
	last := r.link("SW2", "DE2")
	for i, f := range r.frames {
		if f.link == last {
			r.frames[i].at -= 3 * us
		}
	}
	folder := t.TempDir()
	r.eachCable(t, folder, true, always(recorder{}))
	o := open(t, ring(), folder, tap.Options{})
	r.wantTruth(t, o, 0)
	if found, _ := o.tapAt(last, postcard.Egress, 5*ms); found.Error != 0 || len(o.Doubts()) > 0 {
		t.Errorf("%+v, %q", found, o.Doubts())
	}
}

func TestOffsetsThatNoSingleFaultExplainsLeaveNoDoubt(t *testing.T) {
	r := simulate(ring(), 30*ms)
	folder := t.TempDir()
	r.eachCable(t, folder, true, func(id int) recorder { return recorder{offset: time.Duration(id%2*id) * 9 * us} })
	o := open(t, ring(), folder, tap.Options{})
	r.wantTruth(t, o, 0)
	if len(o.Doubts()) > 0 {
		t.Error(o.Doubts())
	}
}

func TestTroubleDownstreamShowsThatALinkIsLate(t *testing.T) {
	r := simulate(ring(), 30*ms, "shift:SW1:SW2:5us")
	folder := t.TempDir()
	r.eachCable(t, folder, true, always(recorder{}))
	r.wantTruth(t, open(t, ring(), folder, tap.Options{}), 0)
}

func TestDirectionsThatDriftApartLeaveADoubt(t *testing.T) {
	r := simulate(ring(), 40*ms)
	out, back := r.link("SW3", "SW4"), r.link("SW4", "SW3")
	for i, f := range r.frames {
		if f.link == out {
			r.frames[i].at += f.at / 10_000
		}
	}
	folder := t.TempDir()
	r.onLinks(t, folder, "SW3-SW4", recorder{offset: 70 * us, ppm: 30}, out, back)
	o := open(t, ring(), folder, tap.Options{})
	r.wantTruth(t, o, 500)
	wantSentence(t, o.Doubts(), "drift apart")
}

func TestLostFramesTellTheCycle(t *testing.T) {
	r := simulate(ring(), 60*ms, "lossy:DE1:SW1:10%")
	folder := t.TempDir()
	r.atNode(t, folder, "SW1", recorder{})
	r.atNode(t, folder, "SW2", recorder{offset: 7*ms + 40*us})
	o := open(t, ring(), folder, tap.Options{})
	if offset := o.Files()[1].Offset; offset != 7*ms+40*us {
		t.Errorf("the offset is %v", offset)
	}
}

func TestAWanderingClockIsFollowedButAStepIsNot(t *testing.T) {
	r := simulate(ring(), 10*ms)
	link := r.link("SW1", "SW2")
	long := &run{table: r.table, net: r.net}
	for cycle := range time.Duration(6000) {
		for _, f := range r.frames {
			if f.link == link && f.seq == 0 {
				f.at += cycle * ms
				if cycle >= 4000 {
					f.at += 5 * us
				}
				long.frames = append(long.frames, f)
			}
		}
	}
	warming := func(at time.Duration) time.Duration { return time.Duration(250 * at.Seconds() * at.Seconds()) }
	folder := t.TempDir()
	long.onLinks(t, folder, "SW1-SW2", recorder{offset: 90 * us, ppm: 30, bend: warming}, link)
	o := open(t, ring(), folder, tap.Options{})
	long.wantTruth(t, o, 500)
	wantSentence(t, o.Files()[0].Assumed, "changes slowly")
}

func TestTheBaseTime(t *testing.T) {
	r := simulate(mixed(), 12*ms)
	const second = 1_790_000_000 * time.Second // no whole number of cycles
	for _, base := range []time.Duration{second, today} {
		folder := t.TempDir()
		r.eachNode(t, folder, always(recorder{offset: base}))
		options := tap.Options{}
		if base == today {
			options.BaseTime = &base
		}
		o := open(t, mixed(), folder, options)
		r.wantTruth(t, o, 0)
		if o.BaseTime() != base || strings.Join(o.Files()[0].Assumed, "") != "" {
			t.Errorf("the base time is %d, not %d: %+v", o.BaseTime(), base, o.Files()[0])
		}
	}
}
