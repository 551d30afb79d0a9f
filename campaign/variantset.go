package campaign

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule/slots"
	"github.com/tsnforge/tsnforge/sim"
)

// ErrNoVariants is what [DesignPlan] returns if the sites give no list that differs from the plan's.
var ErrNoVariants = errors.New("there is no gate list to vary")

// VariantSet is the variants of one design, which [VariantSet.Save] writes to a folder for a lab.
// It comes from [DesignTable] or [DesignPlan].
type VariantSet struct {
	options   DesignOptions
	variants  []Variant
	baseTime  time.Duration // that of the slot table; 0 for a plan
	model     *sim.Model    // of the plan; nil for a slot table
	simulated *Campaign     // nil until Simulate has succeeded
}

// DesignTable returns the [VariantsOfTable] as a set.
func DesignTable(ctx context.Context, table slots.Table, options DesignOptions) (*VariantSet, error) {
	variants, err := VariantsOfTable(ctx, table, options)
	if err != nil {
		return nil, err
	}
	return &VariantSet{options: options, variants: variants, baseTime: table.BaseTime}, nil
}

// DesignPlan returns the [VariantsOfPlan] as a set. [SitesOf] gives the sites of one port, and [SwitchSites] those of
// all switches. If there is no variant, the error is [ErrNoVariants].
func DesignPlan(
	ctx context.Context, table *postcard.Timetable, sites []Site, options DesignOptions,
) (*VariantSet, error) {
	variants, err := VariantsOfPlan(ctx, table, sites, options)
	if err != nil {
		return nil, err
	}
	if len(variants) == 0 {
		return nil, ErrNoVariants
	}
	return &VariantSet{options: options, variants: variants, model: sim.NewModel(table)}, nil
}

// Variants returns the variants, in the order of their numbers.
func (s *VariantSet) Variants() []Variant { return slices.Clone(s.variants) }

// Simulate runs the variants of a plan on that plan's testbed, with the seed of the design. [VariantSet.Save] then
// stores them as a campaign too, and gives their outcomes in the manifest. Of the options, only Workers and Progress
// are read. The variants of a slot table cannot be simulated.
func (s *VariantSet) Simulate(ctx context.Context, testbed *Testbed, options Options) error {
	options.Seed = s.options.Seed
	simulated, err := testbed.RunVariants(ctx, s.variants, options)
	if err != nil {
		return err
	}
	s.simulated = simulated
	return nil
}

// newManifest describes the set, as yet without exports.
func (s *VariantSet) newManifest() *Manifest {
	manifest := &Manifest{
		Format:   manifestFormat().String(),
		Design:   s.options.Design,
		Seed:     s.options.Seed,
		BaseTime: s.baseTime,
	}
	for number := range s.variants {
		manifest.Variants = append(manifest.Variants, s.describeVariant(number))
	}
	return manifest
}

func (s *VariantSet) describeVariant(number int) ManifestVariant {
	variant := s.variants[number]
	described := ManifestVariant{
		Number:  number,
		Wrong:   variant.Wrong,
		Entry:   variant.Fault.Entry,
		Order:   slices.Clone(variant.Fault.Order),
		Lengths: slices.Clone(variant.Fault.Lengths),
		Cycle:   variant.Table.Cycle(),
	}
	for _, slot := range variant.Table.Slots {
		described.Slots = append(described.Slots, ManifestSlot{Name: slot.Name, Gates: slot.Gates, Length: slot.Length})
	}

	if variant.original != nil {
		net := variant.original.Network
		link := net.Links[variant.Fault.Port]
		described.Node = net.Nodes[link.From].Name
		described.Towards = net.Towards(variant.Fault.Port)
		described.Fault = s.model.FormatFault(variant.Fault)
	}
	if s.simulated != nil {
		described.Outcome = s.simulated.Cases[number].Outcome
	}
	return described
}
