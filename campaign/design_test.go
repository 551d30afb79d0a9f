package campaign_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/internal/timeline"
	"github.com/tsnforge/tsnforge/schedule/slots"
	"github.com/tsnforge/tsnforge/topo"
)

func slotTable(size int) slots.Table {
	table := slots.Table{Rate: topo.Gbps}
	for i := range size {
		table.Slots = append(table.Slots, slots.Slot{Name: fmt.Sprint(i), Length: 100 * time.Microsecond, Traffic: []string{fmt.Sprint("pcp:", i)}, Gates: 1 << i})
	}
	return table
}

func TestDesignsOfATable(t *testing.T) {
	for _, c := range []struct {
		options     campaign.DesignOptions
		slots, rows int
	}{
		{campaign.DesignOptions{Design: campaign.Pairwise}, 3, 18}, {campaign.DesignOptions{Design: campaign.Exhaustive}, 3, 162},
		{campaign.DesignOptions{Design: campaign.Random}, 3, 18}, {campaign.DesignOptions{Design: campaign.Random, Cases: 500}, 2, 18},
		{campaign.DesignOptions{Design: campaign.Pairwise}, 4, 72}, {campaign.DesignOptions{Design: campaign.Random, Cases: 300}, 7, 300},
	} {
		lists, pairs := map[string]bool{}, map[string]bool{}
		for _, v := range testnet.Must(campaign.VariantsOfTable(t.Context(), slotTable(c.slots), c.options)) {
			var order []string
			for _, slot := range v.Table.Slots {
				order = append(order, slot.Name)
			}
			for _, slot := range v.Table.Slots {
				pairs[fmt.Sprint(order, slot.Name, slot.Length)] = true
			}
			violations := testnet.Must(testnet.Must(v.Plan()).Check())
			if lists[fmt.Sprint(v.Table)] = true; len(slices.Compact(slices.Sorted(slices.Values(order)))) != c.slots || len(violations) > 0 {
				t.Fatalf("%+v: %v", v, violations)
			}
		}
		// In the smallest pairwise design no row repeats an order with a length.
		if len(lists) != c.rows || c.options.Design == campaign.Pairwise && len(pairs) != c.rows*c.slots {
			t.Errorf("%+v: %d lists, %d pairs", c, len(lists), len(pairs))
		}
	}
	_, err := campaign.VariantsOfTable(t.Context(), slotTable(7), campaign.DesignOptions{Design: campaign.Exhaustive})
	testnet.WantError(t, err, "more than the limit")
}

func TestVariantsOfAPlanAreItsFaults(t *testing.T) {
	table := testnet.Scheduled(testnet.Example("ring6"))
	testbed, before := testnet.Must(campaign.NewTestbed(table.Plan)), table.Plan.Digest()
	sites, seen := campaign.SitesOf(table.Plan, 0), map[string]bool{}
	variants := testnet.Must(campaign.VariantsOfPlan(t.Context(), table, sites, campaign.DesignOptions{Design: campaign.Pairwise}))
	for i, c := range testnet.Must(testbed.RunVariants(t.Context(), variants, campaign.Options{})).Cases {
		plan := testnet.Must(variants[i].Plan())
		list, fails := plan.Gates[0], len(testnet.Must(plan.Check())) > 0
		if seen[fmt.Sprint(list)] || list.Cycle() != time.Millisecond || len(timeline.Differences(list, table.Plan.Gates[0], 1)) == 0 || !fails && c.Outcome != campaign.Latent {
			t.Errorf("%s, which is %s: %v", variants[i].Wrong, c.Outcome, list)
		}
		seen[fmt.Sprint(list)] = true
	}
	if len(variants) < 9*len(sites) || len(variants) > 17*len(sites) || table.Plan.Digest() != before {
		t.Errorf("%d variants at %d sites, or the plan has changed", len(variants), len(sites))
	}
}
