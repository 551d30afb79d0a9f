package smtlib_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/smtlib"
	"github.com/tsnforge/tsnforge/topo"
)

// questions is a script of several problems for one z3 process, with the answers that it must give.
type questions struct {
	script bytes.Buffer
	want   []string
}

func (q *questions) add(t *rapid.T, net *topo.Network, answer string) {
	const maxRoutes = 1000
	complete := testnet.Must(smtlib.Write(&q.script, net, maxRoutes))
	if !complete {
		t.Fatal("not all routes were listed")
	}
	q.script.WriteString("(reset)\n")
	q.want = append(q.want, answer)
}

// addConflict asks about a minimal conflict: it has no schedule, but has one without any one of its flows.
func (q *questions) addConflict(t *rapid.T, net *topo.Network, flows []topo.FlowID) {
	q.add(t, net.Only(flows), "unsat")
	if len(flows) == 1 {
		return
	}
	for i := range flows {
		rest := slices.Delete(slices.Clone(flows), i, i+1)
		q.add(t, net.Only(rest), "sat")
	}
}

// squeezedNetwork draws a network with periods so short that many have no schedule, and with names that would break
// a script that did not quote them.
func squeezedNetwork(t *rapid.T) *topo.Network {
	net := testnet.Network(t)
	net.Nodes[0].Name = "a|b;c)"
	net.Flows[0].Name = `"(check-sat)`

	microseconds := rapid.SampledFrom([]time.Duration{12, 16, 16, 24, 48, 960})
	for i := range net.Flows {
		flow := &net.Flows[i]
		flow.Period = microseconds.Draw(t, "period") * time.Microsecond
		if flow.Release != nil {
			flow.Release = &topo.Release{Earliest: 2500, Latest: 4000}
		}
	}
	return net
}

func TestZ3AgreesWithTheScheduler(t *testing.T) {
	z3 := testnet.Tool(t, "z3")
	var q questions
	conflicts := 0
	testnet.Check(t, func(t *rapid.T) {
		net := squeezedNetwork(t)
		result := testnet.Must(schedule.Build(context.Background(), net, schedule.Options{}))
		switch {
		case result.Status == schedule.Scheduled:
			if violations := testnet.Must(result.Plan.Check()); len(violations) > 0 {
				t.Fatal(violations)
			}
			q.add(t, result.Plan.Routed(), "sat")
		case result.Status == schedule.Infeasible && result.Conflict.Minimal:
			q.addConflict(t, net, result.Conflict.Flows)
			conflicts++
		default:
			t.Fatalf("%s: %+v", result.Status, result.Conflict)
		}
	})
	if conflicts < testnet.Effort(15, 2) {
		t.Errorf("%d conflicts are too few to mean much", conflicts)
	}

	command := exec.CommandContext(t.Context(), z3, "-in")
	command.Stdin = &q.script
	output, err := command.CombinedOutput()
	got := strings.Fields(string(output))
	if err != nil || !slices.Equal(got, q.want) {
		t.Errorf("%v\ngot  %v\nwant %v", err, got, q.want)
	}
}

func TestNothingIsWrittenOnceTheContextHasEnded(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()

	var script bytes.Buffer
	_, err := smtlib.WriteContext(ctx, &script, testnet.Example("ring6"), 1)
	if !errors.Is(err, context.Canceled) || script.Len() > 0 {
		t.Errorf("got the error %v after %d bytes", err, script.Len())
	}
}

func TestWhatOneWindowCannotStateIsRefusedByName(t *testing.T) {
	for says, change := range map[string]func(*topo.Flow){
		"a message":          func(flow *topo.Flow) { flow.Frames = 2 },
		"min_size":           func(flow *topo.Flow) { flow.MinSize = flow.Size - 1 },
		"a period of 4800Hz": func(flow *topo.Flow) { flow.SetFrequency(4800, time.Second) },
	} {
		net := testnet.Example("ring6")
		change(&net.Flows[0])
		_, err := smtlib.Write(io.Discard, net, 1)
		testnet.WantError(t, err, net.Flows[0].Name, says)
	}
}
