package live_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/live"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/postcard"
)

// An editedFeed changes the postcards of one node, as an agent of another make might send them.
type editedFeed struct {
	live.Feed
	node string
	edit func(*postcard.Postcard)
}

func (f editedFeed) Cards(request postcard.Request) ([]postcard.Postcard, bool) {
	cards, complete := f.Feed.Cards(request)
	for i := range cards {
		if lineTable().Points[cards[i].Point].Node == nodeID(f.node) {
			f.edit(&cards[i])
		}
	}
	return cards, complete
}

// recordingOf returns a feed of the line's first 60 ms, with each row as an edit leaves it. The edit reports whether
// the row is kept.
func recordingOf(edit func(*postcard.Row) bool, faults ...string) *live.Recording {
	var rows []postcard.Row
	simulator(faults...).Run(60*time.Millisecond, func(card postcard.Postcard) {
		if row := lineTable().RowOf(card); edit(&row) {
			rows = append(rows, row)
		}
	})
	isCertain := func(postcard.PointID) bool { return false }
	return live.NewRecording(lineTable(), postcard.NewLogOfRows(lineTable(), rows), isCertain)
}

func putOffBy70s(row *postcard.Row) bool {
	const delay = 70 * time.Second
	row.Seq += postcard.Seq(delay / lineTable().Plan.Network.Flows[row.Flow].Period)
	row.Rx += delay
	if row.Tx != postcard.NoTime {
		row.Tx += delay
	}
	return true
}

// After 70 s a counter of 16 bits has wrapped once. S0 is the first switch, so a wrong number or time there would make
// its talker seem late.
func TestAnAgentWithUntidyPostcardsIsNotConvicted(t *testing.T) {
	t.Parallel()
	for name, edit := range map[string]func(*postcard.Postcard){
		"a counter that wraps":           func(card *postcard.Postcard) { card.Seq %= 1 << 16 },
		"a counter that began elsewhere": func(card *postcard.Postcard) { card.Seq += 12345 },
		"no time of arrival":             func(card *postcard.Postcard) { card.Rx = 0 },
		"no time of departure":           func(card *postcard.Postcard) { card.Tx = 0 },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			feed := recordingOf(putOffBy70s, "shift:S2:c:90us:from=5ms")
			p := newPlant(t, plantOptions{})
			p.startAgents(editedFeed{Feed: feed, node: "S0", edit: edit})
			p.wantFaulty("S2")
		})
	}
}

func TestRowsThatLackATimeAreNoLostFrames(t *testing.T) {
	t.Parallel()
	halveAtS1 := func(row *postcard.Row) bool {
		if row.Node == nodeID("S1") {
			row.Tx = postcard.NoTime
		}
		return true
	}
	p := newPlant(t, plantOptions{})
	p.startAgents(recordingOf(halveAtS1, "drop:S2:c"))
	p.wantInconclusiveWithout("S1")
}

func TestATalkerThatStopsConvictsNoSwitch(t *testing.T) {
	t.Parallel()
	stopB := func(row *postcard.Row) bool {
		return lineTable().Plan.Network.Flows[row.Flow].Talker != nodeID("b") || row.Seq < 5
	}
	p := newPlant(t, plantOptions{})
	p.startAgents(recordingOf(stopB))

	outcome := await(t, p.outcomes, "a verdict")
	isSuspected := slices.Contains(outcome.Suspects, nodeID("b"))
	saysWhy := strings.Contains(outcome.Remark, "b may have stopped")
	if outcome.Status != diagnose.Inconclusive || !isSuspected || !saysWhy {
		t.Errorf("got %+v", outcome)
	}
}
