package smtlib_test

import (
	"bytes"
	"context"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/smtlib"
	"github.com/tsnforge/tsnforge/solver"
	"github.com/tsnforge/tsnforge/topo"
)

// Networks are squeezed until many have no schedule. z3 must agree with each verdict, find each conflict
// unsatisfiable, and find it satisfiable without any one flow. All questions go to one process.
func TestZ3AgreesWithTheScheduler(t *testing.T) {
	z3 := testnet.Tool(t, "z3")
	var script bytes.Buffer
	var want []string
	ask := func(net *topo.Network, answer string) {
		if !testnet.Must(smtlib.Write(&script, net, 1000)) {
			t.Fatal("not all routes were listed")
		}
		script.WriteString("(reset)\n")
		want = append(want, answer)
	}
	testnet.Check(t, func(t *rapid.T) {
		net := testnet.Network(t)
		net.Nodes[0].Name, net.Flows[0].Name = "a|b;c)", `"(check-sat)`
		for i := range net.Flows {
			flow := &net.Flows[i]
			flow.Period = rapid.SampledFrom([]time.Duration{12, 16, 16, 24, 48, 960}).Draw(t, "period") * time.Microsecond
			if flow.Release != nil {
				flow.Release = &topo.Release{Earliest: 2500, Latest: 4000}
			}
		}
		result := testnet.Must(schedule.Build(context.Background(), net, schedule.Options{}))
		if result.Status == solver.Scheduled && len(testnet.Must(result.Plan.Check())) == 0 {
			ask(result.Plan.Routed(), "sat")
			return
		}
		if result.Status != solver.Infeasible || !result.Conflict.Minimal {
			t.Fatalf("%s: %+v", result.Status, result.Conflict)
		}
		flows := result.Conflict.Flows
		ask(net.Only(flows), "unsat")
		for i := 0; i < len(flows) && len(flows) > 1; i++ {
			ask(net.Only(slices.Delete(slices.Clone(flows), i, i+1)), "sat")
		}
	})
	command := exec.CommandContext(t.Context(), z3, "-in")
	command.Stdin = &script
	said, err := command.CombinedOutput()
	if got := strings.Fields(string(said)); !slices.Equal(got, want) || strings.Count(string(said), "unsat") < 15 {
		t.Errorf("%v\ngot  %v\nwant %v", err, got, want)
	}
}
