package postcard_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// hyperperiod is a multiple of all periods in a testnet.Network.
const hyperperiod = 1200 * time.Microsecond

// oddEpoch is a base time on clocks that count from 1970.
const oddEpoch = 1_766_000_123_456_789_012 * time.Nanosecond

// A trial is a simulated log, and the same rows as untidy devices write them.
type trial struct {
	*rand.Rand
	table *postcard.Timetable
	// truth and written have the same rows at the same places.
	truth, written []postcard.Row
	// epoch has been added to the written times.
	epoch time.Duration
	fault string
}

// eachTrial simulates small networks, healthy or with a fault from some mixes.
func eachTrial(t *testing.T, mixes []campaign.Mix, check func(*trial) error) {
	t.Helper()
	const trialsPerNetwork = 6
	for network := range testnet.Effort(10, 3) {
		table := testnet.Scheduled(rapid.Custom(testnet.Network).Example(network))
		testbed := testnet.Must(campaign.NewTestbed(table.Plan))
		for number := range trialsPerNetwork {
			tr := &trial{Rand: rand.New(rand.NewPCG(uint64(network), uint64(number))), table: table}
			options := sim.Options{OffRoute: func(row postcard.Row) { tr.truth = append(tr.truth, row) }}
			if len(mixes) > 0 {
				options.Faults = testbed.Faults(mixes[number%len(mixes)], int64(network), number)
			}
			for _, fault := range options.Faults {
				tr.fault += testbed.Model().FormatFault(fault) + " "
			}
			simulator := testnet.Must(testbed.Model().Start(options))
			simulator.Run(24*hyperperiod, func(card postcard.Postcard) { tr.truth = append(tr.truth, table.RowOf(card)) })
			tr.written = slices.Clone(tr.truth)
			if err := check(tr); err != nil {
				t.Errorf("network %d, trial %d, %s: %v", network, number, tr.fault, err)
			}
		}
	}
}

// remove deletes the rows for which lost is true.
func (tr *trial) remove(lost func(postcard.Row) bool) {
	kept := 0
	for i, row := range tr.truth {
		if !lost(row) {
			tr.truth[kept], tr.written[kept] = row, tr.written[i]
			kept++
		}
	}
	tr.truth, tr.written = tr.truth[:kept], tr.written[:kept]
}

func (tr *trial) loseRows() { tr.remove(func(postcard.Row) bool { return tr.IntN(100) == 0 }) }

func (tr *trial) silenceHalfTheSwitches() {
	silent := map[topo.NodeID]bool{}
	for id, node := range tr.table.Plan.Network.Nodes {
		silent[topo.NodeID(id)] = node.Switch && tr.IntN(2) == 0
	}
	tr.remove(func(row postcard.Row) bool { return silent[row.Node] })
}

func (tr *trial) period(row postcard.Row) time.Duration {
	return tr.table.Plan.Network.Flows[row.Flow].Period
}

func delay(row *postcard.Row, by time.Duration) {
	if row.Rx != postcard.NoTime {
		row.Rx += by
	}
	if row.Tx != postcard.NoTime {
		row.Tx += by
	}
}

// beginHoursLater moves the whole log on. It must come before any change to the counters.
func (tr *trial) beginHoursLater() {
	by := time.Duration(3_000_000+tr.IntN(20_000_000)) * hyperperiod
	for i := range tr.truth {
		delay(&tr.truth[i], by)
		tr.truth[i].Seq += postcard.Seq(by / tr.period(tr.truth[i]))
	}
	tr.written = slices.Clone(tr.truth)
}

func (tr *trial) countFrom1970() {
	tr.epoch = oddEpoch
	for i := range tr.written {
		delay(&tr.written[i], tr.epoch)
	}
}

// count sets the written counters. newCounter is called once for each flow, with the number of its first frame.
func (tr *trial) count(newCounter func(first postcard.Seq) func(postcard.Seq) postcard.Seq) {
	firsts := map[topo.FlowID]postcard.Seq{}
	for _, row := range tr.truth {
		if first, isKnown := firsts[row.Flow]; !isKnown || row.Seq < first {
			firsts[row.Flow] = row.Seq
		}
	}
	counters := map[topo.FlowID]func(postcard.Seq) postcard.Seq{}
	for i, row := range tr.truth {
		if counters[row.Flow] == nil {
			counters[row.Flow] = newCounter(firsts[row.Flow])
		}
		tr.written[i].Seq = counters[row.Flow](row.Seq)
	}
}

func (tr *trial) wrapAt(modulus postcard.Seq) {
	for i := range tr.written {
		tr.written[i].Seq %= modulus
	}
}

func (tr *trial) countFromAnywhere() {
	tr.count(func(first postcard.Seq) func(postcard.Seq) postcard.Seq {
		start := postcard.Seq(tr.Int64N(1 << 32))
		return func(seq postcard.Seq) postcard.Seq { return seq - first + start }
	})
}

// countInAByte starts the counters well apart. Where they begin within a few frames of each other, nothing tells that
// from a flow that is late.
func (tr *trial) countInAByte() {
	start := postcard.Seq(tr.IntN(256))
	tr.count(func(first postcard.Seq) func(postcard.Seq) postcard.Seq {
		start += 29
		own := start
		return func(seq postcard.Seq) postcard.Seq { return (seq - first + own) % 256 }
	})
}

// read shuffles the written rows, repeats some, and reads them as a file.
func (tr *trial) read() (*postcard.Log, error) {
	rows := append(slices.Clone(tr.written), tr.written[:min(len(tr.written), 10)]...)
	tr.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	return postcard.ReadLog(tr.table, "log.csv", bytes.NewReader(csvOf(tr.table, rows)), nil)
}

func csvOf(table *postcard.Timetable, rows []postcard.Row) []byte {
	var file bytes.Buffer
	err := postcard.WriteRows(table, &file, func(add func(postcard.Row)) error {
		for _, row := range rows {
			add(row)
		}
		return nil
	})
	return testnet.Must(file.Bytes(), err)
}

// recovers fails unless the written rows are read as the true ones, and the warnings hold some words, or there are
// none if those are empty. With isUpToCycles the base time may be off by what leaves all deviations as they are.
func (tr *trial) recovers(isUpToCycles bool, words string) error {
	log, err := tr.read()
	if err != nil {
		return err
	}
	off := log.BaseTime() - tr.epoch
	if off != 0 && !isUpToCycles {
		return fmt.Errorf("the base time is %v off", off)
	}

	got := slices.Collect(log.Rows())
	for i := range got {
		if off%tr.period(got[i]) != 0 {
			return fmt.Errorf("the base time is %v off the period %v", off%tr.period(got[i]), tr.period(got[i]))
		}
		delay(&got[i], off)
		got[i].Seq += postcard.Seq(off / tr.period(got[i]))
	}
	warnings := strings.Join(log.Warnings(), "\n")
	want := slices.Collect(postcard.NewLogOfRows(tr.table, tr.truth).Rows())
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			return fmt.Errorf("got %+v, want %+v; %s", got[i], want[i], warnings)
		}
	}
	if len(got) != len(want) {
		return fmt.Errorf("got %d rows, want %d; %s", len(got), len(want), warnings)
	}
	if words != anyWarnings && (!strings.Contains(warnings, words) || (words == "" && warnings != "")) {
		return fmt.Errorf("got the warnings %q, want %q", warnings, words)
	}
	return nil
}

// anyWarnings is for counters that may happen to be right.
const anyWarnings = "*"

func TestNoFaultIsRenumberedAway(t *testing.T) {
	eachTrial(t, campaign.Mixes(), func(tr *trial) error {
		if tr.IntN(2) == 0 {
			tr.silenceHalfTheSwitches()
		}
		tr.loseRows()
		return tr.recovers(false, "")
	})
}

func TestFaultsShowThroughCountersThatWrap(t *testing.T) {
	eachTrial(t, campaign.Mixes(), func(tr *trial) error {
		tr.loseRows()
		tr.wrapAt(32)
		return tr.recovers(false, anyWarnings)
	})
}

func TestFaultsAtSwitchesShowThroughCountersFromAnywhere(t *testing.T) {
	eachTrial(t, []campaign.Mix{campaign.Paper}, func(tr *trial) error {
		tr.countFromAnywhere()
		tr.wrapAt(1 << 16)
		tr.countFrom1970()
		return tr.recovers(true, anyWarnings)
	})
}

func TestTrueNumbersComeBack(t *testing.T) {
	counters := map[string]func(*trial){
		"from the base time": func(*trial) {},
		"from 1": func(tr *trial) {
			for i := range tr.written {
				tr.written[i].Seq++
			}
		},
		"from anywhere":        (*trial).countFromAnywhere,
		"wrapping":             func(tr *trial) { tr.wrapAt([]postcard.Seq{4, 10, 16, 256, 4096, 1 << 16}[tr.IntN(6)]) },
		"a byte from anywhere": (*trial).countInAByte,
		"a talker restarts":    restartATalker,
		"a talker starts late": startATalkerLate,
		"each node for itself": countAtEachNode,
	}
	for name, scramble := range counters {
		t.Run(name, func(t *testing.T) {
			eachTrial(t, nil, func(tr *trial) error {
				isLater, is1970 := tr.IntN(2) == 0, tr.IntN(2) == 0
				if isLater {
					tr.beginHoursLater()
				}
				scramble(tr)
				if is1970 {
					tr.countFrom1970()
				}
				if tr.IntN(2) == 0 {
					tr.silenceHalfTheSwitches()
				}
				tr.loseRows()
				tr.fault = fmt.Sprint("later ", isLater, ", from 1970 ", is1970)
				return tr.recovers(isLater || is1970, anyWarnings)
			})
		})
	}
}

// silenceATalker removes the frames that one talker sends from one cycle of the log until another. It lets its flows
// count from 0 after that.
func (tr *trial) silenceATalker(from, until int) {
	flows := tr.table.Plan.Network.Flows
	talker := flows[tr.IntN(len(flows))].Talker
	begins := time.Duration(tr.truth[0].Seq) * tr.period(tr.truth[0]) / hyperperiod * hyperperiod
	firstIn := func(cycle int, row postcard.Row) postcard.Seq {
		return postcard.Seq((begins + time.Duration(cycle)*hyperperiod) / tr.period(row))
	}
	tr.remove(func(row postcard.Row) bool {
		return flows[row.Flow].Talker == talker && row.Seq >= firstIn(from, row) && row.Seq < firstIn(until, row)
	})
	for i, row := range tr.truth {
		if flows[row.Flow].Talker == talker && row.Seq >= firstIn(until, row) {
			tr.written[i].Seq -= firstIn(until, row)
		}
	}
}

func restartATalker(tr *trial) {
	stops := 3 + tr.IntN(10)
	tr.silenceATalker(stops, stops+tr.IntN(6))
}

func startATalkerLate(tr *trial) { tr.silenceATalker(0, 3+tr.IntN(10)) }

func countAtEachNode(tr *trial) {
	starts := make([]postcard.Seq, len(tr.table.Plan.Network.Nodes))
	for node := range starts {
		starts[node] = postcard.Seq(tr.IntN(1_000_000))
	}
	for i, row := range tr.written {
		tr.written[i].Seq += starts[row.Node]
	}
}

func TestMissingAndWildTimesLeaveTheRestAsItIs(t *testing.T) {
	bad := []time.Duration{
		postcard.NoTime, 0, -1, 1<<32 - 1, 1<<63 - 1,
		1<<63 - 77, 12345, oddEpoch + time.Hour, oddEpoch / 10,
	}
	eachTrial(t, nil, func(tr *trial) error {
		tr.countFrom1970()
		if tr.IntN(2) == 0 {
			tr.wrapAt(16)
		}
		for _, value := range bad {
			i := tr.IntN(len(tr.truth))
			if tr.truth[i].Rx == postcard.NoTime || tr.truth[i].Tx == postcard.NoTime {
				continue
			}
			if tr.IntN(2) == 0 {
				tr.truth[i].Rx, tr.written[i].Rx = postcard.NoTime, value
			} else {
				tr.truth[i].Tx, tr.written[i].Tx = postcard.NoTime, value
			}
		}
		return tr.recovers(false, anyWarnings)
	})
}

func TestNoNumbersMakeTheReaderFail(t *testing.T) {
	table := chainTable()
	random := rand.New(rand.NewPCG(1, 1))
	anyNumber := func(most int64) int64 { return random.Int64N(most) >> (random.IntN(7) * 10) }
	for range testnet.Effort(1000, 100) {
		rows := plannedRows(table, 8)
		for range random.IntN(2 * len(rows)) {
			row := &rows[random.IntN(len(rows))]
			switch random.IntN(3) {
			case 0:
				row.Seq = postcard.Seq(anyNumber(4e12))
			case 1:
				row.Rx = time.Duration(anyNumber(4e18))
			default:
				delay(row, time.Duration(anyNumber(1e17)))
			}
		}
		log, err := readText(table, string(csvOf(table, rows)))
		if err != nil && !strings.Contains(err.Error(), "log.csv") {
			t.Fatal(err)
		}
		if err == nil && len(slices.Collect(log.Rows())) < len(rows)/2 {
			t.Fatalf("most rows are gone: %q", log.Warnings())
		}
	}
}

func TestTheBaseTimeIsThatBeforeAStep(t *testing.T) {
	steps := []time.Duration{30 * time.Microsecond, 170 * time.Microsecond, 3 * hyperperiod, 37 * time.Second}
	eachTrial(t, nil, func(tr *trial) error {
		step := steps[tr.IntN(len(steps))] * time.Duration(1-2*tr.IntN(2))
		for i, row := range tr.truth {
			if time.Duration(row.Seq)*tr.period(row) >= 6*hyperperiod {
				delay(&tr.truth[i], step)
			}
		}
		tr.written = slices.Clone(tr.truth)
		tr.countFrom1970()
		tr.fault = step.String()
		return tr.recovers(false, "")
	})
}
