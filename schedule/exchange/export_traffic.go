package exchange

import (
	"fmt"

	"github.com/tsnforge/tsnforge/internal/feature"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange/internal/formatkit"
)

// Gate lists are right for any plan. The formats that also have talkers know only flows of one frame of one size, sent at
// a fixed time in each period.

func (f Format) hasTalkers() bool { return f != Taprio && f != YANG }

// checkTalkers refuses a plan whose talkers a format cannot state.
func checkTalkers(plan *schedule.Plan, format Format) error {
	if !format.hasTalkers() {
		return nil
	}
	consequence := fmt.Sprintf("%s cannot state; %s and %s export the gate lists alone", format, Taprio, YANG)
	return feature.Refuse(plan, consequence, feature.Untimed, feature.Held)
}

// warnOfTalkers says how a format's flows differ from those that the scenario states.
func warnOfTalkers(warnings *formatkit.Warnings, plan *schedule.Plan, format Format) {
	if !format.hasTalkers() {
		return
	}
	if flow := feature.Parts.FirstUser(plan); flow != nil {
		span, _ := flow.Repeat()
		warnings.Warn("%s has one frame in each period, so flow %q is exported as %d flows with a period of %v, named "+
			"like %q, and any other such flow alike; times are exact, and an import keeps them apart",
			format, flow.Name, flow.PartCount(), span, flow.Name+"[0]")
	}
	if flow := feature.MinSize.FirstUser(plan); flow != nil {
		warnings.Warn("min_size is not exported, so flows such as %q send only their largest frames", flow.Name)
	}
	if chains := plan.Network.Chains; len(chains) > 0 {
		warnings.Warn("chains such as %q are not exported, though their flows keep their times", chains[0])
	}
}
