package live_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/live"
	"github.com/tsnforge/tsnforge/diagnose"
)

// The step is over when the server begins. It has left S1, which is healthy, a period behind.
func TestAStepOfTheGrandmasterConvictsNoOtherSwitch(t *testing.T) {
	t.Parallel()
	network := simulator("step:S0:S1:-97.617us:lag=1.91396ms:from=1.663577ms")
	network.Run(22*time.Millisecond, nil)
	feed := live.NewLockstep(network)
	p := newPlant(t, plantOptions{lockstep: feed, budget: 100 * diagnose.DefaultBudget})
	p.startAgents(feed)

	outcome := await(t, p.outcomes, "a verdict")
	isSuspected := slices.Contains(outcome.Suspects, nodeID("S0"))
	saysWhy := strings.Contains(outcome.Remark, "grandmaster")
	if outcome.Status != diagnose.Inconclusive || !isSuspected || !saysWhy || len(outcome.Offsets.Links) == 0 {
		t.Errorf("got %+v", outcome)
	}
}
