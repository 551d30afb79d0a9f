package rounds_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/rounds"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

const ms = time.Millisecond

// Talker a has the flows 0 and 1, whose points are 0 to 2 and 3 to 4. Talker b has the points 5 to 7.
const scenario = `
switches = ["S0", "S1"]
devices = ["a", "b", "c"]
links = [["a", "S0"], ["b", "S0"], ["S0", "S1"], ["S1", "c"]]
flows = [{talker = "a", listener = "c"}, {talker = "a", listener = "b"}, {talker = "b", listener = "c"}]`

// playBack returns a collector on 30 cycles of the planned postcards, without those for which isAbsent is true. A round
// of more than two postcards takes longer to send than to watch.
func playBack(isAbsent func(postcard.Postcard) bool) *rounds.Collector {
	table := testnet.Scheduled(testnet.Must(topo.Parse("scenario", []byte(scenario))))
	var cards []postcard.Postcard
	for id := range postcard.PointID(len(table.Points)) {
		for seq := range postcard.Seq(30) {
			_, rx, tx := table.Points[id].Planned(seq)
			cards = append(cards, postcard.Postcard{Point: id, Seq: seq, Rx: rx, Tx: tx})
		}
	}
	log := postcard.NewLog(table, slices.DeleteFunc(cards, isAbsent))
	return rounds.NewCollector(table, log, 5*ms, rounds.Options{Budget: 1024 * topo.Mbps / 1000, PostcardSize: 64})
}

func TestARoundLastsAsLongAsItsPostcardsTake(t *testing.T) {
	collector := playBack(func(postcard.Postcard) bool { return false })
	collector.Collect(t.Context(), []postcard.PointID{0}, false)
	collector.Collect(t.Context(), []postcard.PointID{0, 1, 2, 3}, false)

	want := rounds.Cost{Postcards: 5, Rounds: 2, Latency: 3 * ms, Bandwidth: 1280 * topo.Mbps / 1000}
	if collector.Cost() != want || collector.Now() != 8*ms {
		t.Errorf("got %+v by %v", collector.Cost(), collector.Now())
	}
}

func TestALogIsPlayedBackWithoutWhatItLacks(t *testing.T) {
	collector := playBack(func(card postcard.Postcard) bool {
		isOfS1 := card.Point == 1 || card.Point == 6
		return isOfS1 || card.Seq >= 4 && card.Seq < 27
	})
	request, cards := collector.Collect(t.Context(), []postcard.PointID{0, 1}, false)
	if !slices.Equal(request.Points, []postcard.PointID{0}) || len(cards) != 1 || cards[0].Seq < 27 {
		t.Errorf("%+v gives %+v", request, cards)
	}

	for range 3 {
		collector.Collect(t.Context(), []postcard.PointID{0}, false)
	}
	if !errors.Is(collector.Err(), postcard.ErrEnded) {
		t.Errorf("after the log: %v", collector.Err())
	}
}

func TestOnlyAnotherFlowShowsThatATalkerStillSends(t *testing.T) {
	for name, c := range map[string]struct {
		lastSilentPoint postcard.PointID
		want            bool
	}{
		"one flow is missing":    {lastSilentPoint: 2, want: false},
		"both flows are missing": {lastSilentPoint: 4, want: true},
	} {
		history := playBack(func(card postcard.Postcard) bool { return card.Point <= c.lastSilentPoint }).NewHistory()
		for range postcard.LossCycles {
			history.Collect(t.Context(), []postcard.PointID{0}, true)
		}
		if !history.TalkerMayHaveStopped(0) {
			t.Errorf("%s: the talker is cleared before its other flow was asked about", name)
		}
		history.Collect(t.Context(), history.FirstPointsOfTalker(0), true)
		history.Collect(t.Context(), history.FirstPointsOfTalker(0), true)
		if got := history.TalkerMayHaveStopped(0); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
