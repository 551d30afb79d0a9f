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

// StadaPhase is when in each millisecond the real-time talker sends. It is an input, taken from Tab. 3 of the STADA paper.
const StadaPhase = 424 * time.Microsecond

// StadaTable returns the list of the paper's testbed, with priorities in place of its protocols.
func StadaTable() slots.Table {
	return slots.Table{Rate: topo.Gbps, Slots: []slots.Slot{
		{Name: "management", Length: 200 * time.Microsecond, Traffic: []string{"pcp:7"}, Gates: 1 << 7},
		{Name: "real-time", Length: 250 * time.Microsecond, Traffic: []string{"pcp:6"}, Gates: 1 << 6},
		{Name: "best-effort", Length: 550 * time.Microsecond, Traffic: []string{"pcp:0"}, Gates: 1},
	}}
}

// StadaCase is what the detector makes of a simulated capture of one variant.
type StadaCase struct {
	Variant campaign.Variant
	Report  stada.Report
}

// Flagged reports whether any frame fails the paper's check.
func (c StadaCase) Flagged() bool {
	return slices.ContainsFunc(c.Report.Classes, func(class stada.Class) bool { return class.Misplaced > 0 })
}

// Named reports whether the verdict and the order are right, and each slot nearer to its length than to its half or double.
func (c StadaCase) Named() bool {
	return (c.Report.Verdict == stada.Conforms) == (c.Variant.Wrong == "") && c.Report.Verdict != stada.Inconclusive &&
		slices.EqualFunc(c.Report.Slots, c.Variant.Table.Slots, func(found stada.Slot, truth slots.Slot) bool {
			return found.Name == truth.Name && (found.Length.Value-truth.Length).Abs() <= truth.Length/4
		})
}

// Bounded reports whether each true length is within the uncertainty that is given for it.
func (c StadaCase) Bounded() bool {
	return slices.EqualFunc(c.Report.Slots, c.Variant.Table.Slots, func(found stada.Slot, truth slots.Slot) bool {
		return found.Length.Low <= truth.Length && truth.Length <= found.Length.High
	})
}

// Stada simulates the paper's testbed for a time with each variant of [StadaTable]. Management frames come at random, 20 a
// second as in its Tab. 3, and so do 1,000 of best effort, for which it gives no rate. Options.Cases and Options.Mix are not read.
func Stada(ctx context.Context, variants []campaign.Variant, duration time.Duration, options campaign.Options) ([]StadaCase, error) {
	return parallel.Map(ctx, len(variants), options.Workers, options.Progress, func(number int) (StadaCase, error) {
		source, sink := io.Pipe()
		defer source.Close()
		go func() {
			sink.CloseWithError(captureTestbed(variants[number], duration, options.Seed+int64(number), sink))
		}()
		report, err := stada.Analyze(StadaTable(), source, stada.Options{})
		return StadaCase{variants[number], report}, err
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
		{Name: "real-time", Talker: link.From, Listener: link.To, Size: 64, Priority: 6, Pattern: topo.Periodic, Period: time.Millisecond, Start: StadaPhase},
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
