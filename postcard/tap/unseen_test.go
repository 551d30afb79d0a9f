package tap_test

import (
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/postcard/tap"
)

func (r *run) verdictOn(t *testing.T, folder string) diagnose.CaptureVerdict {
	t.Helper()
	captures := testnet.Must(tap.Open(t.Context(), r.table, folder, tap.Options{}))
	return testnet.Must(testnet.Must(diagnose.New(r.table, diagnose.Options{})).DiagnoseCaptures(t.Context(), captures))
}

func TestAFittedClockDoesNotHideALongStayInASwitch(t *testing.T) {
	r := simulate(line(), 20*ms)
	folder := t.TempDir()
	r.atNode(t, folder, "SW3", ownClocks(recorder{})(1))
	if doubts := open(t, r.table, folder, tap.Options{}).Doubts(); len(doubts) > 0 {
		t.Errorf("a healthy switch leaves doubts: %q", doubts)
	}

	for i, f := range r.frames {
		if f.link == r.link("SW3", "SW4") {
			r.frames[i].at += 1600 * time.Nanosecond
		}
	}
	r.atNode(t, folder, "SW3", ownClocks(recorder{})(1))
	wantSentence(t, open(t, r.table, folder, tap.Options{}).Doubts(), "stay 1.6µs longer in SW3")
}

func TestAFittedClockDoesNotHideFramesThatAreAPeriodLate(t *testing.T) {
	status, nodes := simulate(line(), 20*ms, "slow:SW3:15us").judge(t, ownClocks(recorder{}))
	if status != diagnose.Inconclusive || !slices.Contains(nodes, "SW3") {
		t.Errorf("got %s %v", status, nodes)
	}
}

func TestHealthyCapturesThatBeginAtAnyTimeStayHealthy(t *testing.T) {
	for _, table := range []*postcard.Timetable{line(), mixed()} {
		r := simulate(table, 20*ms)
		for _, began := range []time.Duration{0, 2*ms + 15*us, 3*ms + 40*us} {
			late := recorder{lastBitIn: true, keeps: func(f frame) bool { return f.at >= began }}
			if status, nodes := r.judge(t, ownClocks(late)); status != diagnose.Healthy {
				t.Errorf("from %v on: got %s %v", began, status, nodes)
			}
		}
	}
}

func TestAHealthyVerdictSaysWhatFittedClocksHide(t *testing.T) {
	r := simulate(ring(), 20*ms)
	out, back := r.link("SW2", "DE2"), r.link("DE2", "SW2")
	own := ownClocks(recorder{})(1)
	oneWay, bothWays, synchronized := t.TempDir(), t.TempDir(), t.TempDir()
	r.onLinks(t, oneWay, "SW2-DE2", own, out)
	r.onLinks(t, bothWays, "SW2-DE2", own, out, back)
	r.onLinks(t, synchronized, "SW2-DE2", recorder{}, out)

	verdict := r.verdictOn(t, oneWay)
	if verdict.Status != diagnose.Healthy {
		t.Errorf("got %s: %s", verdict.Status, verdict.Remark)
	}
	wantSentence(t, verdict.Notes, "--synchronized")
	wantSentence(t, verdict.Notes, "lateness of any size on SW2→DE2")
	for folder, want := range map[string]int{bothWays: 1, synchronized: 0} {
		if unseen := open(t, r.table, folder, tap.Options{}).Unseen(); len(unseen) != want {
			t.Errorf("got %q, want %d sentences", unseen, want)
		}
	}
}

func TestTapsThatEndAsTheirCableIsCutLeaveADoubt(t *testing.T) {
	r := simulate(ring(), 20*ms, "down:SW5:DE5:from=10ms")
	folder := t.TempDir()
	r.eachCable(t, folder, true, always(recorder{}))
	if verdict := r.verdictOn(t, folder); verdict.Status == diagnose.Healthy {
		t.Errorf("a cut cable passes for healthy: %q", verdict.Notes)
	}
}

func TestWrongGuessesOfClocksAndNumbersConvictNoInnocent(t *testing.T) {
	cases := []struct {
		table          *postcard.Timetable
		fault, culprit string
	}{
		{ring(), "late:DE3:SW3:20us", "DE3"},
		{ring(), "slow:SW3:15us", "SW3"},
		{mixed(), "drift:SW4:150ppm", "SW4"},
		{line(), "late:DE0:SW0:4us", "DE0"},
	}
	for _, c := range cases {
		r := simulate(c.table, 20*ms, c.fault)
		nodes, cables := t.TempDir(), t.TempDir()
		r.eachNode(t, nodes, ownClocks(recorder{}))
		r.eachCable(t, cables, false, ownClocks(recorder{}))
		for _, folder := range []string{nodes, cables} {
			for _, fault := range r.verdictOn(t, folder).Faults {
				if name := r.net.Nodes[fault.Node].Name; name != c.culprit {
					t.Errorf("%s convicts %s: %s", c.fault, name, fault.Seen)
				}
			}
		}
	}
}

func TestABacklogThatLooksLikeOtherStampsConvictsNoInnocent(t *testing.T) {
	r := simulate(ring(), 20*ms, "shift:SW2:SW1:9us")
	status, nodes := r.judge(t, always(recorder{}), "DE0", "DE2", "DE3", "SW1", "SW2", "SW3", "SW4")
	if status != diagnose.Inconclusive || !slices.Contains(nodes, "SW2") {
		t.Errorf("got %s %v", status, nodes)
	}
}
