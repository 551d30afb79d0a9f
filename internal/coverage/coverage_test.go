package coverage_test

import (
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/coverage"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
)

// The cases are worked out on testnet.ChainOfErrors, whose cycle is 1 ms. Its flow f1 has the points 0 at SW1, 1 at SW2
// and 2 at DE4, and f2 the points 3, 4 and 5 at the same nodes.
const (
	ms     = time.Millisecond
	cycles = 20
)

// logOf returns the planned log, with each row as an edit leaves it. The edit reports whether the row is kept.
func logOf(edit func(postcard.PointID, *postcard.Row) bool) (*postcard.Timetable, *postcard.Log) {
	table := testnet.Must(postcard.NewTimetable(testnet.ChainOfErrors()))
	var rows []postcard.Row
	for id := range postcard.PointID(len(table.Points)) {
		for seq := range postcard.Seq(cycles) {
			_, rx, tx := table.Points[id].Planned(seq)
			row := table.RowOf(postcard.Postcard{Point: id, Seq: seq, Rx: rx, Tx: tx})
			if edit(id, &row) {
				rows = append(rows, row)
			}
		}
	}
	return table, postcard.NewLogOfRows(table, rows)
}

// chart has a character for each cycle: # if a point is seen throughout, and a dot if not.
func chart(c *coverage.Coverage, point postcard.PointID) string {
	var text string
	for cycle := range time.Duration(cycles) {
		if c.Sees(point, cycle*ms, (cycle+1)*ms) {
			text += "#"
		} else {
			text += "."
		}
	}
	return text
}

func TestWhereAPointIsBlind(t *testing.T) {
	isAtSW1 := func(id postcard.PointID) bool { return id == 0 || id == 3 }
	for name, c := range map[string]struct {
		edit func(postcard.PointID, *postcard.Row) bool
		want string
	}{
		"a whole log": {
			edit: func(postcard.PointID, *postcard.Row) bool { return true },
			want: "####################",
		},
		"a flow that is dropped": {
			edit: func(id postcard.PointID, row *postcard.Row) bool { return id > 2 || row.Seq < 5 },
			want: "####################",
		},
		"a switch that never reports": {
			edit: func(id postcard.PointID, _ *postcard.Row) bool { return !isAtSW1(id) },
			want: "....................",
		},
		"a switch that begins late": {
			edit: func(id postcard.PointID, row *postcard.Row) bool { return !isAtSW1(id) || row.Seq >= 5 },
			want: "......##############",
		},
		"a lost row": {
			edit: func(id postcard.PointID, row *postcard.Row) bool { return id != 0 || row.Seq != 5 },
			want: "####...#############",
		},
		"half a row of a frame that goes no further": {
			edit: func(id postcard.PointID, row *postcard.Row) bool {
				if id == 0 && row.Seq == 5 {
					row.Tx = postcard.NoTime
					return true
				}
				return id > 2 || row.Seq != 5
			},
			want: "####...#############",
		},
	} {
		if got := chart(coverage.Of(logOf(c.edit)), 0); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestAListenerThatIsNotRecordedRaisesNoAlarm(t *testing.T) {
	table := testnet.Must(postcard.NewTimetable(testnet.ChainOfErrors()))
	pauses := func(id postcard.PointID, row *postcard.Row) bool {
		return !table.Points[id].IsListener() || row.Seq < 5 || row.Seq > 12
	}
	if alarms, _ := coverage.Of(logOf(pauses)).Alarms(); len(alarms) > 0 {
		t.Errorf("a pause in its rows raises %v", alarms)
	}

	dropped := func(id postcard.PointID, row *postcard.Row) bool { return id > 2 || row.Seq < 5 }
	alarms, complete := coverage.Of(logOf(dropped)).Alarms()
	if len(alarms) != 1 || alarms[0] != (postcard.Alarm{Point: 2, Seq: 5}) || !complete {
		t.Errorf("a dropped flow raises %v", alarms)
	}
}
