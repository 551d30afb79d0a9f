package diagnose_test

import (
	"bytes"
	"cmp"
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/postcard/tap"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

var tapStride = flag.Int("taps.stride", 17, "try one in this many single faults on the proposed taps")

// A tapOutcome is what becomes of a fault, in a forecast or in a diagnosis.
type tapOutcome string

const (
	tapUnseen    tapOutcome = "unseen"
	tapUndecided tapOutcome = "undecided"
	tapNamed     tapOutcome = "named"
	tapWrong     tapOutcome = "wrong"
)

// A tapRig simulates the single faults of a plan, and diagnoses each from the captures of some cables.
type tapRig struct {
	t         *testing.T
	table     *postcard.Timetable
	net       *topo.Network
	model     *sim.Model
	diagnoser *diagnose.Diagnoser
	// cables are those in use, and faults the sample that is tried.
	cables []topo.LinkID
	faults []diagnose.SingleFault
}

func newTapRig(t *testing.T, net *topo.Network, flows int) *tapRig {
	testnet.Slow(t)
	if err := net.AddRandomFlows(flows, 1); err != nil {
		t.Fatal(err)
	}
	table := testnet.Scheduled(net)
	rig := &tapRig{t: t, table: table, net: table.Plan.Network, model: sim.NewModel(table)}
	rig.diagnoser = testnet.Must(diagnose.New(table, diagnose.Options{}))
	rig.cables = rig.place(diagnose.TapOptions{Count: len(net.Links)}).Cables
	faults := rig.place(diagnose.TapOptions{}).Unseen
	for i := 0; i < len(faults); i += *tapStride {
		rig.faults = append(rig.faults, faults[i])
	}
	return rig
}

func (r *tapRig) place(options diagnose.TapOptions) diagnose.Placement {
	return testnet.Must(diagnose.PlaceTaps(context.Background(), r.table, options))
}

func (r *tapRig) isOnCable(link, cable topo.LinkID) bool {
	a, b := r.net.Links[link], r.net.Links[cable]
	return link == cable || a.From == b.To && a.To == b.From
}

// injected returns simulated faults that have the effect, from the fourth cycle on.
func (r *tapRig) injected(fault diagnose.SingleFault) (faults []sim.Fault) {
	onset := 3 * r.table.Plan.Cycle()
	switch fault.Effect {
	case diagnose.CableLoss:
		return []sim.Fault{{Kind: sim.Down, Port: fault.Link, From: onset}}
	case diagnose.OffWindow:
		return []sim.Fault{{Kind: sim.Shift, Port: fault.Link, Size: 5 * time.Microsecond, From: onset}}
	case diagnose.FlowLoss:
		return []sim.Fault{{Kind: sim.Drop, Port: fault.Link, Flow: fault.Flow, From: onset}}
	}
	each := sim.Fault{Kind: sim.Drop, From: onset}
	if fault.Effect == diagnose.LateFrames {
		each = sim.Fault{Kind: sim.Delay, Size: 20 * time.Microsecond, From: onset}
	}
	for flow, hops := range r.table.Plan.Hops {
		for _, hop := range hops {
			if hop.Link == fault.Link || fault.Effect == diagnose.NodeLoss && r.net.Links[hop.Link].From == fault.Node {
				each.Port = hop.Link
				each.Flow = topo.FlowID(flow)
				faults = append(faults, each)
			}
		}
	}
	return faults
}

// capture writes a file for each cable, with both directions in it, and returns their folder.
func (r *tapRig) capture(fault diagnose.SingleFault, cables []topo.LinkID) string {
	var packets []sim.Packet
	options := sim.Options{Faults: r.injected(fault), Capture: func(packet sim.Packet) {
		packet.Bytes = bytes.Clone(packet.Bytes)
		packets = append(packets, packet)
	}}
	for link := range topo.LinkID(len(r.net.Links)) {
		if slices.ContainsFunc(cables, func(cable topo.LinkID) bool { return r.isOnCable(link, cable) }) {
			options.Captured = append(options.Captured, link)
		}
	}
	testnet.Must(r.model.Start(options)).Run(16*r.table.Plan.Cycle(), nil)
	slices.SortStableFunc(packets, func(a, b sim.Packet) int { return cmp.Compare(a.At, b.At) })

	folder := r.t.TempDir()
	for _, cable := range cables {
		var file bytes.Buffer
		writer := capture.NewWriter(&file, capture.Ethernet, "tap0")
		for _, packet := range packets {
			if r.isOnCable(packet.Port, cable) {
				writer.Write(packet.At, packet.Bytes)
			}
		}
		ends := r.net.Links[cable]
		name := fmt.Sprintf("%s-%s.pcapng", r.net.Nodes[ends.From].Name, r.net.Nodes[ends.To].Name)
		if err := os.WriteFile(filepath.Join(folder, name), file.Bytes(), 0o600); err != nil {
			r.t.Fatal(err)
		}
	}
	return folder
}

func (r *tapRig) diagnose(fault diagnose.SingleFault, cables []topo.LinkID) (tapOutcome, diagnose.Verdict) {
	ctx := context.Background()
	folder := r.capture(fault, cables)
	defer os.RemoveAll(folder)
	captures := testnet.Must(tap.Open(ctx, r.table, folder, tap.Options{Synchronized: true}))
	verdict := testnet.Must(r.diagnoser.DiagnoseCaptures(ctx, captures)).Verdict

	isInnocent := func(named diagnose.Fault) bool {
		isOtherEnd := fault.Effect == diagnose.CableLoss && named.Node == r.net.Links[fault.Link].To
		return named.Node != fault.Node && !isOtherEnd
	}
	switch {
	case slices.ContainsFunc(verdict.Faults, isInnocent):
		return tapWrong, verdict
	case verdict.Status == diagnose.Faulty:
		return tapNamed, verdict
	case verdict.Status == diagnose.Inconclusive:
		return tapUndecided, verdict
	}
	return tapUnseen, verdict
}

// forecastOf returns the suspects too, if there are several.
func forecastOf(placed diagnose.Placement, fault diagnose.SingleFault) (tapOutcome, []topo.NodeID) {
	for _, group := range placed.Groups {
		if slices.Contains(group.Faults, fault) {
			return tapUndecided, group.Suspects
		}
	}
	if slices.Contains(placed.Named, fault) {
		return tapNamed, nil
	}
	return tapUnseen, nil
}

func TestDiagnosesBearOutTheForecastOfTaps(t *testing.T) {
	var tried, agreed int
	for _, rig := range []*tapRig{newTapRig(t, topo.Ring6(), 30), newTapRig(t, topo.A380(), 40)} {
		for _, count := range []int{len(rig.cables) / 3, 2 * len(rig.cables) / 3, len(rig.cables)} {
			placed := rig.place(diagnose.TapOptions{Count: count})
			tally := map[string]int{}
			for _, fault := range rig.faults {
				forecast, suspects := forecastOf(placed, fault)
				got, verdict := rig.diagnose(fault, placed.Cables)
				tally[fmt.Sprint(forecast, "→", got)]++
				tried++
				if got == forecast {
					agreed++
				}
				if got == tapUndecided && slices.Equal(suspects, slices.Sorted(slices.Values(verdict.Suspects))) {
					tally["same suspects"]++
				}
				if got == tapWrong {
					t.Errorf("%s, %d taps: %+v is laid to node %d", rig.net.Name, count, fault, verdict.Faults[0].Node)
				} else if got != forecast {
					t.Logf("  %+v: forecast %s %v, got %s %v", fault, forecast, suspects, got, verdict.Suspects)
				}
			}
			t.Logf("%s, %d taps: %v", rig.net.Name, count, tally)
		}
	}
	t.Logf("%d of %d are as forecast", agreed, tried)
	if 10*agreed < 9*tried {
		t.Error("that is under 90%")
	}
}

// An inconclusive verdict proposes further taps. With those, fewer suspects must be left.
func TestTheTapsOfAVerdictNarrowItsSuspects(t *testing.T) {
	rig := newTapRig(t, topo.Ring6(), 30)
	cables := rig.place(diagnose.TapOptions{Count: 6}).Cables
	var advised, named, narrowed int
	for _, fault := range rig.faults {
		_, before := rig.diagnose(fault, cables)
		if len(before.Taps) == 0 {
			continue
		}
		advised++
		switch got, after := rig.diagnose(fault, slices.Concat(cables, before.Taps)); {
		case got == tapWrong:
			t.Errorf("%+v is laid to node %d", fault, after.Faults[0].Node)
		case got == tapNamed:
			named++
		case got == tapUndecided && len(after.Suspects) < len(before.Suspects):
			narrowed++
		default:
			t.Logf("  %+v: %v before, and %s %v after", fault, before.Suspects, got, after.Suspects)
		}
	}
	t.Logf("of %d verdicts with taps, those name %d and narrow %d", advised, named, narrowed)
	if 2*(named+narrowed) <= advised {
		t.Error("the taps help in no more than half")
	}
}

func TestProposedTapsSeeMoreThanRandomOnes(t *testing.T) {
	const draws = 5
	rig := newTapRig(t, topo.Ring6(), 30)
	noticed := func(cables []topo.LinkID) (seen, named int) {
		for _, fault := range rig.faults {
			switch got, _ := rig.diagnose(fault, cables); got {
			case tapNamed:
				named++
				seen++
			case tapUndecided:
				seen++
			}
		}
		return seen, named
	}
	for _, count := range []int{4, 8} {
		seen, named := noticed(rig.place(diagnose.TapOptions{Count: count}).Cables)
		var randomSeen, randomNamed float64
		for draw := range draws {
			var cables []topo.LinkID
			for _, i := range seeded.Stream(1, "random taps", draw).Perm(len(rig.cables))[:count] {
				cables = append(cables, rig.cables[i])
			}
			drawSeen, drawNamed := noticed(cables)
			randomSeen += float64(drawSeen) / draws
			randomNamed += float64(drawNamed) / draws
		}
		t.Logf("%d taps, of %d faults: %d seen and %d named; at random %.1f and %.1f",
			count, len(rig.faults), seen, named, randomSeen, randomNamed)
		if float64(seen) <= randomSeen {
			t.Errorf("%d random taps see as much as the proposed ones", count)
		}
	}
}
