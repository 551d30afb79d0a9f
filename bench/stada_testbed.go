package bench

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/diagnose/stada"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/parallel"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/schedule/slots"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// stadaPhase is when in each millisecond the real-time talker sends. It is an input, taken from Tab. 3 of the STADA paper.
const stadaPhase = 424 * time.Microsecond

// stadaTable returns the list of the paper's testbed, with priorities in place of its protocols.
func stadaTable() slots.Table {
	return slots.Table{Rate: topo.Gbps, Slots: []slots.Slot{
		{Name: "management", Length: 200 * time.Microsecond, Traffic: []string{"pcp:7"}, Gates: 1 << 7},
		{Name: "real-time", Length: 250 * time.Microsecond, Traffic: []string{"pcp:6"}, Gates: 1 << 6},
		{Name: "best-effort", Length: 550 * time.Microsecond, Traffic: []string{"pcp:0"}, Gates: 1},
	}}
}

// A stadaCase is what the detector makes of a simulated capture of one variant.
type stadaCase struct {
	variant campaign.Variant
	report  stada.Report
}

// flagged reports whether any frame fails the paper's check.
func (c stadaCase) flagged() bool {
	return slices.ContainsFunc(c.report.Classes, func(class stada.Class) bool { return class.Misplaced > 0 })
}

// named reports whether the verdict and the order are right, and each slot nearer to its length than to its half or double.
func (c stadaCase) named() bool {
	return (c.report.Status == stada.Conforms) == (c.variant.Wrong == "") && c.report.Status != stada.Inconclusive &&
		slices.EqualFunc(c.report.Slots, c.variant.Table.Slots, func(found stada.Slot, truth slots.Slot) bool {
			return found.Name == truth.Name && (found.Length.Value-truth.Length).Abs() <= truth.Length/4
		})
}

// bounded reports whether each true length is within the uncertainty that is given for it.
func (c stadaCase) bounded() bool {
	return slices.EqualFunc(c.report.Slots, c.variant.Table.Slots, func(found stada.Slot, truth slots.Slot) bool {
		return found.Length.Low <= truth.Length && truth.Length <= found.Length.High
	})
}

// watchVariants simulates the paper's testbed for a time with each variant of its table.
func watchVariants(ctx context.Context, s Settings, variants []campaign.Variant, duration time.Duration) ([]stadaCase, error) {
	return parallel.Map(ctx, len(variants), s.Workers, s.stage("gate lists", len(variants)), func(number int) (stadaCase, error) {
		source, sink := io.Pipe()
		defer source.Close()
		go func() {
			sink.CloseWithError(captureTestbed(variants[number], duration, s.Seed+int64(number), sink))
		}()
		report, err := stada.Analyze(stadaTable(), source, stada.Options{})
		return stadaCase{variants[number], report}, err
	})
}

func captureTestbed(variant campaign.Variant, duration time.Duration, seed int64, sink io.Writer) error {
	plan, err := variant.Plan()
	if err != nil {
		return err
	}
	net, link := plan.Network, plan.Network.Links[slots.Port]
	net.Flows, plan.Hops = nil, nil
	net.Traffic = []topo.Traffic{
		{Name: "management", Talker: link.From, Listener: link.To, Size: 90, Priority: 7, Pattern: topo.Poisson, Period: 50 * time.Millisecond},
		{Name: "real-time", Talker: link.From, Listener: link.To, Size: 64, Priority: 6, Pattern: topo.Periodic, Period: time.Millisecond, Start: stadaPhase},
		{Name: "best-effort", Talker: link.From, Listener: link.To, Size: 1000, Pattern: topo.Poisson, Period: time.Millisecond},
	}
	table, err := postcard.NewTimetable(plan)
	if err != nil {
		return err
	}
	buffer := bufio.NewWriterSize(sink, 1<<17)
	writer := capture.NewWriter(buffer, capture.Ethernet, "")
	simulator, err := sim.NewModel(table).Start(sim.Options{Seed: seed, Captured: []topo.LinkID{slots.Port}, Capture: func(p sim.Packet) { writer.Write(p.At, p.Bytes) }})
	if err != nil {
		return err
	}
	simulator.Run(duration, nil)
	return cmp.Or(writer.Err, buffer.Flush())
}
