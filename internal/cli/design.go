package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/schedule/exchange"
	"github.com/tsnforge/tsnforge/schedule/slots"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

const manifestName = "manifest.json"

// planFormat is our own file, beside the formats of export.
const planFormat exchange.Format = "plan"

type manifest struct {
	Format   string          `json:"format"`
	Design   campaign.Design `json:"design"`
	Seed     int64           `json:"seed"`
	BaseTime time.Duration   `json:"base_time_ns"`
	// Warnings are the first of those that export gives.
	Warnings []string        `json:"warnings,omitempty"`
	Variants []variantRecord `json:"variants"`
}

type variantRecord struct {
	Number  int              `json:"number"`
	Wrong   string           `json:"wrong"`
	Node    string           `json:"node,omitempty"`
	Towards string           `json:"towards,omitempty"`
	Fault   string           `json:"fault,omitempty"`
	Outcome campaign.Outcome `json:"outcome,omitempty"`
	Entry   int              `json:"entry"`
	Order   []int            `json:"order"`
	Lengths []sim.Length     `json:"lengths"`
	Cycle   time.Duration    `json:"cycle_ns"`
	Slots   []entryRecord    `json:"slots"`
	// Files are within the manifest's folder. Refused has the reason of each format that cannot hold the variant.
	Files   []string                   `json:"files,omitempty"`
	Refused map[exchange.Format]string `json:"refused,omitempty"`
}

type entryRecord struct {
	Name   string        `json:"name"`
	Gates  topo.Gates    `json:"gates"`
	Length time.Duration `json:"length_ns"`
}

type designResult struct {
	done
	outcomes
	Design   campaign.Design `json:"design"`
	Variants []variantRecord `json:"variants"`
	Folder   string          `json:"folder"`
}

func (r designResult) writeText(w io.Writer) {
	const mostShown = 40
	for _, v := range r.Variants[:min(len(r.Variants), mostShown)] {
		place := fmt.Sprintf("%10v", v.Cycle)
		if v.Node != "" {
			place = fmt.Sprintf("%s→%s  %-7s", v.Node, v.Towards, v.Outcome)
		}
		fmt.Fprintf(w, "%3d  %s  %s\n", v.Number, place, cmp.Or(v.Wrong, "as intended"))
	}
	if len(r.Variants) > mostShown {
		fmt.Fprintf(w, "and %d more, which %s lists\n", len(r.Variants)-mostShown, manifestName)
	}
	if fmt.Fprintf(w, "\n%s", count(r.Cases, "variant")); r.Alarmed+r.Silent+r.Latent > 0 {
		fmt.Fprintf(w, ": %d alarmed, %d silent, %d latent", r.Alarmed, r.Silent, r.Latent)
	}
	fmt.Fprintf(w, "\nwrote %s\n", r.Folder)
}

// designing is campaign with --design.
type designing struct {
	*app
	cmd            *cobra.Command
	design         string
	ports, targets []string
	entry          int
	profile        *string
	baseTime       *quantityFlag[time.Duration]

	manifest  manifest
	variants  []campaign.Variant
	simulated *campaign.Campaign
	warnings  []string
}

func (a *app) designFlags(cmd *cobra.Command) *designing {
	d := &designing{app: a, cmd: cmd, profile: profileFlag(cmd), baseTime: baseTimeFlag(cmd)}
	cmd.Flags().StringVar(&d.design, "design", "", "vary the order and the lengths of gate entries: pairwise, exhaustive or random")
	cmd.Flags().StringArrayVar(&d.ports, "port", nil, "the port of the plan to vary, as `node:towards`; may be repeated (default: those of all switches)")
	cmd.Flags().IntVar(&d.entry, "entry", 0, "vary only the three entries from this `number` on, counted from 0")
	cmd.Flags().StringSliceVar(&d.targets, "to", nil, "write each variant in these `formats`: those of export, or plan")
	return d
}

func (d *designing) checkFlags(ofPlan bool) (formats []exchange.Format, err error) {
	changed := d.cmd.Flags().Changed
	switch {
	case changed("mix"):
		return nil, errors.New("--mix does not go with a design")
	case changed("cases") && d.design != string(campaign.Random):
		return nil, fmt.Errorf("--cases goes with --design random; %s has its own number", d.design)
	case !ofPlan && (changed("port") || changed("entry")):
		return nil, errors.New("--port and --entry go with a plan; all slots of a table are varied")
	case changed("entry") && len(d.ports) != 1:
		return nil, errors.New("--entry needs one --port")
	}
	for _, target := range d.targets {
		format, err := oneOf("format", target, append(exchange.Formats(), planFormat))
		if formats = append(formats, format); err != nil {
			return nil, fmt.Errorf("--to: %w", err)
		}
	}
	slices.Sort(formats)
	return slices.Compact(formats), nil
}

func (d *designing) execute(ctx context.Context, input, folder string, cases int) (result, error) {
	d.design = cmp.Or(d.design, string(campaign.Pairwise))
	ofPlan, options := isPlan([]string{input}), campaign.DesignOptions{Seed: d.seed}
	design, designErr := oneOf("design", d.design, campaign.Designs())
	formats, flagErr := d.checkFlags(ofPlan)
	profile, err := profileNamed(*d.profile)
	if err = cmp.Or(designErr, flagErr, err, checkOutputFolder(folder), checkOutputFile(filepath.Join(folder, manifestName), input)); err != nil {
		return nil, err
	}
	if options.Design = design; d.cmd.Flags().Changed("cases") {
		if options.Cases = cases; cases < 1 {
			return nil, errors.New("--cases must be at least 1")
		}
	}
	d.manifest = manifest{Format: store.Format{Kind: "manifest", Version: 1}.String(), Design: design, Seed: d.seed}
	if ofPlan {
		err = d.varyPlan(ctx, input, options)
	} else {
		err = d.varyTable(ctx, input, options)
	}
	if d.baseTime.given {
		d.manifest.BaseTime = d.baseTime.value
	}
	if err != nil {
		return nil, err
	}
	earlier := exportsIn(folder)
	if err := d.export(ctx, input, folder, formats, exchange.ExportOptions{BaseTime: d.manifest.BaseTime, Profile: profile}); err != nil {
		return nil, err
	}
	r := designResult{outcomes: outcomes{Cases: len(d.variants)}, Design: design, Variants: d.manifest.Variants, Folder: folder}
	if d.simulated != nil {
		r.outcomes, err = outcomesOf(d.simulated), d.simulated.Save(folder)
	}
	if err = cmp.Or(err, store.WriteJSON(filepath.Join(folder, manifestName), d.manifest)); err == nil {
		d.warnOf(d.warnings)
		d.removeStale(folder, earlier)
	}
	return r, err
}

// exportsIn returns the files that the manifest in a folder lists, if it has one.
func exportsIn(folder string) (files []string) {
	var earlier struct{ Variants []struct{ Files []string } }
	if content, err := os.ReadFile(filepath.Join(folder, manifestName)); err == nil && json.Unmarshal(content, &earlier) == nil {
		for _, v := range earlier.Variants {
			files = append(files, v.Files...)
		}
	}
	return files
}

// removeStale takes away the exports of an earlier design, which a lab could take for those of this one.
func (d *designing) removeStale(folder string, earlier []string) {
	written := map[string]bool{}
	for _, v := range d.manifest.Variants {
		for _, file := range v.Files {
			written[file] = true
		}
	}
	for _, file := range earlier {
		ours, _ := path.Match("case-*/*/*", file)
		for name := file; ours && filepath.IsLocal(file) && !written[file] && name != "." && os.Remove(filepath.Join(folder, name)) == nil; {
			name = path.Dir(name) // which goes too if it is empty
		}
	}
}

func (d *designing) record(variants []campaign.Variant) {
	for number, v := range variants {
		record := variantRecord{Number: number, Wrong: v.Wrong, Entry: v.Fault.Entry, Order: v.Fault.Order, Lengths: v.Fault.Lengths, Cycle: v.Table.Cycle()}
		for _, slot := range v.Table.Slots {
			record.Slots = append(record.Slots, entryRecord{slot.Name, slot.Gates, slot.Length})
		}
		d.variants, d.manifest.Variants = append(d.variants, v), append(d.manifest.Variants, record)
	}
}

func (d *designing) varyTable(ctx context.Context, input string, options campaign.DesignOptions) error {
	table, err := slots.Load(input)
	if err != nil {
		return err
	}
	variants, err := campaign.VariantsOfTable(ctx, table, options)
	if err != nil {
		return fmt.Errorf("%s: %w", input, err)
	}
	d.record(variants)
	d.manifest.BaseTime = table.BaseTime
	return nil
}

func (d *designing) varyPlan(ctx context.Context, input string, options campaign.DesignOptions) error {
	table, err := loadTimetable(input)
	if err != nil {
		return err
	}
	net, sites := table.Plan.Network, []campaign.Site{}
	for _, name := range d.ports {
		port, err := portNamed(net.Index(), name)
		if err != nil {
			return fmt.Errorf("--port: %w", err)
		} else if all := campaign.SitesOf(table.Plan, port); len(all) > 0 && !d.cmd.Flags().Changed("entry") {
			sites = append(sites, all...)
		} else {
			sites = append(sites, campaign.Site{Port: port, Entry: d.entry})
		}
	}
	for id, link := range net.Links {
		if len(d.ports) == 0 && net.Nodes[link.From].Switch {
			sites = append(sites, campaign.SitesOf(table.Plan, topo.LinkID(id))...)
		}
	}
	variants, err := campaign.VariantsOfPlan(ctx, table, sites, options)
	if err == nil && len(variants) == 0 {
		err = errors.New("no switch has a gate list to vary; --port may name that of a device")
	}
	if err != nil {
		return fmt.Errorf("%s: %w", input, err)
	}
	d.record(variants)
	if testbed, err := campaign.NewTestbed(table.Plan); err != nil {
		d.warnings = append(d.warnings, fmt.Sprintf("%s: the variants are not simulated: %v", input, err))
	} else if d.simulated, err = testbed.RunVariants(ctx, variants, d.campaignOptions("simulating", len(variants))); err != nil {
		return err
	}
	model := sim.NewModel(table)
	for i, v := range variants {
		record, names := &d.manifest.Variants[i], namesOfPort(net, v.Fault.Port)
		if record.Node, record.Towards, record.Fault = names.Node, names.Towards, model.FormatFault(v.Fault); d.simulated != nil {
			record.Outcome = d.simulated.Cases[i].Outcome
		}
	}
	return nil
}

// export writes nothing if some format holds no variant at all.
func (d *designing) export(ctx context.Context, input, folder string, formats []exchange.Format, options exchange.ExportOptions) error {
	const mostExported = 5000
	if len(formats) > 0 && len(d.variants) > mostExported {
		return fmt.Errorf("--to: %d variants are over the limit of %d to write out; choose a port or an entry", len(d.variants), mostExported)
	}
	for _, format := range formats {
		var refusal error
		if !slices.ContainsFunc(d.variants, func(v campaign.Variant) bool { _, refusal = d.filesOf(v, format, options); return refusal == nil }) {
			return fmt.Errorf("%s: %s holds none of the variants: %w", input, format, refusal)
		}
	}
	step, refused := d.progress("exporting", len(formats)*len(d.variants)), 0
	for i, v := range d.variants {
		record := &d.manifest.Variants[i]
		record.Refused = map[exchange.Format]string{}
		for _, format := range formats {
			files, err := d.filesOf(v, format, options)
			if step(); err != nil {
				record.Refused[format], refused = err.Error(), refused+1
			}
			for _, file := range files {
				name := path.Join(fmt.Sprintf("case-%03d", i), string(format), file.name)
				target := filepath.Join(folder, name)
				if err := cmp.Or(ctx.Err(), checkOutputFile(target, input)); err != nil {
					return err
				} else if err := file.save(target); err != nil {
					return err
				}
				record.Files = append(record.Files, name)
			}
		}
	}
	if warnings := len(d.manifest.Warnings); warnings > 0 {
		d.warnings = append(d.warnings, fmt.Sprintf("%s has %s on the exports", manifestName, count(warnings, "note")))
	}
	if refused > 0 {
		d.warnings = append(d.warnings, fmt.Sprintf("%s left out, since the target cannot hold the variant; %s says why", count(refused, "export"), manifestName))
	}
	return nil
}

type savable struct {
	name string
	save func(path string) error
}

func (d *designing) filesOf(v campaign.Variant, format exchange.Format, options exchange.ExportOptions) (saved []savable, err error) {
	plan, err := v.Plan()
	if err != nil {
		return nil, err
	}
	if format == planFormat {
		return []savable{{"plan.json", plan.Save}}, nil
	}
	options.Faulty = true
	files, warnings, err := exchange.Export(plan, format, options)
	for _, warning := range warnings {
		if m := &d.manifest; !slices.Contains(m.Warnings, warning) && len(m.Warnings) < mostRows {
			m.Warnings = append(m.Warnings, warning)
		}
	}
	for _, file := range files {
		saved = append(saved, savable{file.Name, func(path string) error { return store.WriteBytes(path, file.Content) }})
	}
	return saved, err
}

// isSlotTable tells one from a scenario, which gets the advice to schedule it.
func isSlotTable(path string) bool { return strings.Contains(text.Head(path).Text, "[[slot]]") }
