package cli

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

type checkResult struct {
	Flows      int               `json:"flows"`
	Violations []violationRecord `json:"violations"`
}

type violationRecord struct {
	Rule  schedule.Rule `json:"rule"`
	Flows []string      `json:"flows"`
	portNames
	Message string `json:"message"`
}

type portNames struct {
	Node    string `json:"node,omitempty"`
	Towards string `json:"towards,omitempty"`
}

func namesOfPort(net *topo.Network, port topo.LinkID) portNames {
	if port == topo.NoLink {
		return portNames{}
	}
	return portNames{net.Nodes[net.Links[port].From].Name, net.Nodes[net.Links[port].To].Name}
}

func (r checkResult) status() exitStatus {
	if len(r.Violations) > 0 {
		return badNews
	}
	return goodNews
}

func (r checkResult) writeText(w io.Writer) {
	for _, violation := range r.Violations {
		fmt.Fprintln(w, violation.Message)
	}
	if len(r.Violations) > 0 {
		fmt.Fprintf(w, "the plan fails: %s\n", count(len(r.Violations), "violation"))
	} else {
		fmt.Fprintf(w, "the plan holds for its %s\n", count(r.Flows, "flow"))
	}
}

func (a *app) checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "check PLAN",
		Short:   "Verify a plan's routes, deadlines, frames and gate lists",
		Example: "  tsnforge check plan.json",
	}
	return a.action(cmd, 1, 1, func(_ context.Context, args []string) (result, error) {
		plan, err := schedule.Load(args[0])
		if err != nil {
			return nil, err
		}
		violations, err := plan.Check()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", args[0], err)
		}
		r := checkResult{len(plan.Network.Flows), make([]violationRecord, len(violations))}
		for i, v := range violations {
			r.Violations[i] = violationRecord{v.Rule, flowNames(plan.Network, v.Flows), namesOfPort(plan.Network, v.Port), v.Message}
		}
		return r, nil
	})
}
