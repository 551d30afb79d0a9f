package postcard_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

const header = "flow,seq,node,rx_ns,tx_ns,towards\n"

// starTable has a flow that branches at S, a margin of microseconds, and nodes that no flow touches.
func starTable() *postcard.Timetable {
	return testnet.Scheduled(testnet.Must(topo.Parse("star.toml", []byte(`
margin = "3us"
switches = ["S", "T"]
devices = ["a", "b", "c", "d"]
links = [["a", "S"], ["S", "b"], ["S", "c"], ["S", "T"], ["T", "d"]]
flows = [
  { name = "one", talker = "a", listener = "b", size = 64, period = "1ms" },
  { name = "both", talker = "a", listeners = ["b", "c"], size = 64, period = "1ms" },
]`))))
}

func readText(table *postcard.Timetable, content string) (*postcard.Log, error) {
	return postcard.ReadLog(table, "log.csv", strings.NewReader(content), nil)
}

// describe words a log's sightings, such as "into S from a at 7000" and "out of S to ? at ?".
func describe(table *postcard.Timetable, log *postcard.Log) string {
	net := table.Plan.Network
	var words []string
	for _, seen := range log.Sightings() {
		from, to, at := "?", "?", "?"
		if seen.Link != topo.NoLink {
			from = net.Nodes[net.Links[seen.Link].From].Name
			to = net.Nodes[net.Links[seen.Link].To].Name
		}
		if seen.At != postcard.NoTime {
			at = fmt.Sprint(int64(seen.At))
		}
		if node := net.Nodes[seen.Node].Name; seen.Side == postcard.Ingress {
			words = append(words, fmt.Sprintf("into %s from %s at %s", node, from, at))
		} else {
			words = append(words, fmt.Sprintf("out of %s to %s at %s", node, to, at))
		}
	}
	return strings.Join(words, ", ")
}

func TestUntidyRowsAreSightingsAndCanBeWrittenBack(t *testing.T) {
	table := starTable()
	for _, c := range []struct {
		rows, sightings string
		postcards       int
		warning         string
	}{
		{rows: "one,0,S,7000,9000,T", sightings: "into S from a at 7000, out of S to T at 9000"},
		{rows: "one,0,T,7000,9000,d", sightings: "into T from ? at 7000, out of T to d at 9000"},
		{rows: "one,0,T,7000,9000,", sightings: "into T from ? at 7000, out of T to ? at 9000"},
		{rows: "one,0,d,7000,,", sightings: "into d from T at 7000"},
		{rows: "one,0,a,,7000,", sightings: "out of a to S at 7000"},
		{rows: "one,0,a,7000,,", sightings: "into a from S at 7000"},
		{rows: "one,0,S,7000,,", sightings: "out of S to b at ?, into S from a at 7000", warning: "missing"},
		{rows: "one,0,S,NaN,9000,", sightings: "into S from a at ?, out of S to b at 9000", warning: "missing"},
		{rows: "one,5,S,0,-1,", sightings: "into S from a at ?, out of S to b at ?", warning: "missing"},
		{rows: "one,5,b,18446744073709551615,,", sightings: "into b from S at ?", warning: "missing"},
		{rows: "both,0,S,7000,9000,\nboth,0,S,7000,9500,", sightings: "into S from a at 7000", warning: "without towards"},
		{rows: "one,0,d,7000,,\none,0,d,7000,,", sightings: "into d from T at 7000"},
		{rows: "one,0,d,7000,,\none,0,d,7672,,", sightings: "into d from T at 7000, into d from T at 7672"},

		{rows: "one,0,b,7000,0,", postcards: 1},
		{rows: "one,0,S,7000,,\none,0,S,,9000,", postcards: 1, warning: "missing"},
		{rows: "one,0,S,7000,9000,\none,0,S,7000,9000,", postcards: 1},
		{rows: "one,0,S,7000,9000,\none,0,S,7000,9672,", postcards: 2},
	} {
		log := testnet.Must(readText(table, header+c.rows))
		if got := describe(table, log); got != c.sightings || len(allOf(table, log)) != c.postcards {
			t.Errorf("%q: got %q and %v", c.rows, got, allOf(table, log))
		}
		if got := strings.Join(log.Warnings(), "\n"); !strings.Contains(got, c.warning) || (c.warning == "" && got != "") {
			t.Errorf("%q: got the warnings %q", c.rows, got)
		}

		back := testnet.Must(readText(table, string(csvOf(table, slices.Collect(log.Rows())))))
		if !slices.Equal(back.Sightings(), log.Sightings()) || !slices.Equal(allOf(table, back), allOf(table, log)) {
			t.Errorf("%q: came back as %q and %v", c.rows, describe(table, back), allOf(table, back))
		}
	}
}

func plannedRows(table *postcard.Timetable, frames postcard.Seq) (rows []postcard.Row) {
	for id, point := range table.Points {
		for seq := range frames {
			_, rx, tx := point.Planned(seq)
			rows = append(rows, table.RowOf(postcard.Postcard{Point: postcard.PointID(id), Seq: seq, Rx: rx, Tx: tx}))
		}
	}
	return rows
}

// Frame 0 of f1 is planned to come to SW1 at 0, and that of f2 at 10 µs.
func TestZeroIsATimeOnlyWhereAClockCanHaveShownIt(t *testing.T) {
	table := chainTable()
	for _, c := range []struct {
		rows   string
		isTime bool
	}{
		{rows: "f1,0,SW1,0,10000\nf1,1,SW1,1000000,1010000", isTime: true},
		{rows: "f1,1,SW1,0,10000\nf1,2,SW1,1000000,1010000", isTime: true},  // the counter begins at 1
		{rows: "f2,0,SW1,0,50000\nf2,1,SW1,1000000,1050000", isTime: true},  // the talker is always 10 µs early
		{rows: "f2,0,SW1,0,50000\nf2,1,SW1,1010000,1050000", isTime: false}, // it is not
		{rows: "f1,0,SW1,0,1800000000000010000\nf1,1,SW1,1800000000001000000,1800000000001010000", isTime: false},
	} {
		log := testnet.Must(readText(table, header+c.rows))
		if isTime := len(allOf(table, log)) == 2; isTime != c.isTime {
			t.Errorf("%q: got %v and %q", c.rows, allOf(table, log), describe(table, log))
		}
	}
}

func TestARowWithoutTimesIsNoSilence(t *testing.T) {
	table := chainTable()
	rows := plannedRows(table, 12)
	for i, row := range rows {
		if row.Flow == 0 && row.Seq >= 4 && row.Seq < 8 {
			rows[i].Rx, rows[i].Tx = postcard.NoTime, postcard.NoTime
		}
	}
	log := testnet.Must(readText(table, string(csvOf(table, rows))))
	if len(log.Silences()) > 0 || len(log.Alarms()) > 0 || len(log.Stretches()) != 1 {
		t.Errorf("got %v, %v and %v", log.Silences(), log.Alarms(), log.Stretches())
	}
}

func TestFlowsThatThePlanLacks(t *testing.T) {
	table := chainTable()
	whole := string(csvOf(table, plannedRows(table, 5)))

	log := testnet.Must(readText(table, whole+"f4,0,SW1,5,9\nf4,1,SW1,5,9\n"))
	const want = `:42: rows of flows that the plan does not have: 2, of "f4"`
	if got := log.Warnings(); len(got) != 1 || !strings.Contains(got[0], want) {
		t.Errorf("got %q", got)
	}

	_, err := readText(table, whole+strings.Repeat("f4,0,SW1,5,9\n", 20))
	testnet.WantError(t, err, `log.csv:42: unknown flow "f4"`)
}

func TestAMisspeltFlowIsRefused(t *testing.T) {
	table := starTable()
	rows := slices.DeleteFunc(plannedRows(table, 20), func(row postcard.Row) bool { return row.Flow == 1 })
	_, err := readText(table, string(csvOf(table, rows))+"boht,0,b,7000,,\n")
	testnet.WantError(t, err, `unknown flow "boht"`, `"both"`)
}

func TestTheLogOfAnotherPlanIsRefused(t *testing.T) {
	ring := func(seed int64) *postcard.Timetable {
		net := topo.Ring6()
		if err := net.AddRandomFlows(12, seed); err != nil {
			t.Fatal(err)
		}
		return testnet.Scheduled(net)
	}
	ours := ring(1)
	for seed := range int64(8) {
		theirs := ring(seed + 2)
		var file bytes.Buffer
		if err := postcard.WriteLog(theirs, &file, producing(planned(theirs, 5))); err != nil {
			t.Fatal(err)
		}
		_, err := readText(ours, file.String())
		testnet.WantError(t, err, "is the log of another plan?")
	}
}

func FuzzReadLog(f *testing.F) {
	table := starTable()
	wrapping := plannedRows(table, 7)
	for i := range wrapping {
		wrapping[i].Seq %= 4
	}
	f.Add(string(csvOf(table, wrapping)))
	f.Add(header + "one,7,T,0,9000,d\none,3,a,,4611000000000000000,\nboth,1,S,-1,9000,\nboth,4000000000,c,5,,\n")
	f.Add("flow,digest,node,rx_ns,tx_ns\none,a,S,,9000\none,a,b,,\none,b,T,1800000000000000000,\none,b,S,7000,9000\n")

	f.Fuzz(func(t *testing.T, content string) {
		for _, baseTime := range []*time.Duration{nil, new(time.Second)} {
			log, err := postcard.ReadLog(table, "log.csv", strings.NewReader(content), baseTime)
			if err != nil {
				continue
			}
			for _, card := range allOf(table, log) {
				if card.Rx == postcard.NoTime || card.Tx == postcard.NoTime {
					t.Fatalf("%v is not whole", card)
				}
			}
			again := postcard.NewLogOfRows(table, slices.Collect(log.Rows()))
			if !slices.Equal(again.Sightings(), log.Sightings()) {
				t.Fatalf("%q became %q", describe(table, log), describe(table, again))
			}
			log.Alarms()
		}
	})
}
