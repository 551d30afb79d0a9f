package tap_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/postcard/tap"
	"github.com/tsnforge/tsnforge/topo"
)

// line has few flows, so that some ports carry one or none. Flow f0 alone goes from SW3 by SW4 to DE4, which only
// listens.
func line() *postcard.Timetable {
	net := topo.Ring6()
	index := net.Index()
	for i, ends := range [][2]string{{"DE3", "DE4"}, {"DE0", "DE2"}, {"DE2", "DE0"}, {"DE1", "DE3"}} {
		flow := ring().Plan.Network.Flows[i]
		flow.Talker = testnet.Must(index.Node(ends[0]))
		flow.Listeners = []topo.NodeID{testnet.Must(index.Node(ends[1]))}
		flow.Deadline = flow.Period
		net.Flows = append(net.Flows, flow)
	}
	return testnet.Scheduled(net)
}

// judge returns the verdict on a file of each node but some, and the nodes that it convicts or else suspects.
func (r *run) judge(t *testing.T, recorderOf func(int) recorder, without ...string) (diagnose.Status, []string) {
	t.Helper()
	folder := t.TempDir()
	r.eachNode(t, folder, recorderOf)
	for _, name := range without {
		check(t, os.RemoveAll(filepath.Join(folder, name+".pcapng")))
	}
	captures := testnet.Must(tap.Open(t.Context(), r.table, folder, tap.Options{}))
	verdict := testnet.Must(testnet.Must(diagnose.New(r.table, diagnose.Options{})).DiagnoseCaptures(t.Context(), captures))
	var names []string
	for _, fault := range verdict.Faults {
		names = append(names, r.net.Nodes[fault.Node].Name)
	}
	for _, node := range verdict.Suspects {
		names = append(names, r.net.Nodes[node].Name)
	}
	return verdict.Status, names
}

func TestVerdictsOnTheCapturesOfNodes(t *testing.T) {
	lazy := always(recorder{lastBitIn: true, lazy: true})
	unmarked := always(recorder{lastBitIn: true, unnamed: true, unmarked: true})
	nearlyAlike := func(id int) recorder {
		return recorder{lastBitIn: true, offset: time.Duration(id/2+1)*40*us + time.Duration(id%2)*1600}
	}
	cases := []struct {
		name     string
		table    *postcard.Timetable
		faults   []string
		recorder func(int) recorder
		without  []string
		want     diagnose.Status
		culprit  string
	}{
		{"a healthy line", line(), nil, lazy, nil, diagnose.Healthy, ""},
		{"a healthy line, half tapped", line(), nil, lazy, []string{"SW4", "DE4", "DE3"}, diagnose.Healthy, ""},
		{"a silent port that is not listed", line(), []string{"drop:SW3:SW4"}, lazy, nil, diagnose.Faulty, "SW3"},
		{"a listener without a file", line(), []string{"drop:SW4:DE4"}, lazy, []string{"SW4"}, diagnose.Inconclusive, "SW4"},
		{"all frames a period late", line(), []string{"slow:SW1:15us"}, lazy, nil, diagnose.Faulty, "SW1"},
		{"one flow a period late", line(), []string{"slow:SW4:15us"}, lazy, nil, diagnose.Inconclusive, "SW4"},
		{"a backlog of mixed periods", mixed(), []string{"shift:SW1:SW2:9us"}, lazy, nil, diagnose.Faulty, "SW1"},
		{"a wrong cycle", mixed(), []string{"cycle:SW2:SW3"}, lazy, nil, diagnose.Faulty, "SW2"},
		{"true copies", mixed(), []string{"duplicate:SW1:SW2"}, lazy, nil, diagnose.Faulty, "SW1"},
		{"a talker that babbles", ring(), []string{"babble:DE1:SW1"}, lazy, nil, diagnose.Faulty, "DE1"},
		{"a step of the grandmaster", ring(), []string{"step:SW1"}, lazy, nil, diagnose.Inconclusive, "SW1"},
		{"clocks that are nearly alike", ring(), []string{"shift:SW3:SW4:15us"}, nearlyAlike, nil, diagnose.Faulty, "SW3"},
		{"a reboot, and own clocks", mixed(), []string{"reboot:SW3"}, ownClocks(recorder{}), nil, diagnose.Faulty, "SW3"},
		{"no directions", ring(), nil, unmarked, nil, diagnose.Healthy, ""},
		{"no directions, and a backlog", ring(), []string{"slow:SW5:15us"}, unmarked, nil, diagnose.Inconclusive, "SW5"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			status, nodes := simulate(c.table, 30*ms, c.faults...).judge(t, c.recorder, c.without...)
			isNamed := c.culprit == "" || slices.Contains(nodes, c.culprit)
			if status != c.want || !isNamed || status == diagnose.Faulty && len(nodes) > 1 {
				t.Errorf("got %s %v, want %s %s", status, nodes, c.want, c.culprit)
			}
		})
	}
}

func TestAPortThatWasLeftOutIsNotTakenForSilent(t *testing.T) {
	r := simulate(line(), 30*ms)
	left := r.link("SW3", "SW4")
	recorderOf := always(recorder{lazy: true, keeps: func(f frame) bool { return f.link != left }})
	if status, nodes := r.judge(t, recorderOf); status != diagnose.Healthy {
		t.Errorf("got %s %v", status, nodes)
	}
}

func TestACableIsSuspectIfAStationAndItsCaptureStopTogether(t *testing.T) {
	r := simulate(line(), 30*ms, "down:SW0:DE0:from=10ms")
	status, nodes := r.judge(t, always(recorder{lazy: true}), "SW0")
	if status != diagnose.Inconclusive || !slices.Contains(nodes, "SW0") {
		t.Errorf("got %s %v", status, nodes)
	}
}
