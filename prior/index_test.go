package prior_test

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/alarmindex"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/prior"
)

// withSmallIndex gives a prior an index of one place, whose stored form is 1 0 0 1 7 0 0 0.
func withSmallIndex(p *prior.Prior) *prior.Prior {
	index := alarmindex.New(time.Millisecond)
	index.Add(alarmindex.Place{Group: alarmindex.FlowDelays}, []alarmindex.Pattern{7})
	return p.WithIndex(index)
}

func TestAnIndexIsStoredInTheFirstVersion(t *testing.T) {
	learned := withSmallIndex(train(chain(), 20, 0))
	content := written(t, learned)
	if !strings.Contains(content, `"tsnforge.prior/1"`) {
		t.Errorf("it has another version:\n%s", content)
	}
	read := testnet.Must(prior.Read(learned.Timetable(), "stream", strings.NewReader(content)))
	if !reflect.DeepEqual(read, learned) {
		t.Error("it came back changed")
	}

	for _, c := range []struct{ old, new, want string }{
		{old: `"span_ns": 1000000`, new: `"span_ns": 0`, want: "index.span_ns: it must be from 1"},
		{old: "AQAAAQcAAAA=", new: "?", want: "index.places: it must be text in base 64"},
		{old: "AQAAAQcAAAA=", new: "AQAAAQcA", want: "index.places: place 0: it is cut short"},
	} {
		_, err := prior.Read(learned.Timetable(), "stream", strings.NewReader(strings.Replace(content, c.old, c.new, 1)))
		testnet.WantError(t, err, "stream: ", c.want)
	}
}

func TestAnIndexOutlastsRatesButNotFurtherCases(t *testing.T) {
	testbed := chain()
	learned := withSmallIndex(train(testbed, 20, 0))
	if withRates(t, learned, "kind,rate\ngate,3\n").Index() == nil {
		t.Error("rates have dropped it")
	}
	more := testnet.Must(testbed.Draw(campaign.Options{Cases: 5, Seed: 3}))
	if testnet.Must(learned.Extend(t.Context(), more, prior.Goal{})).Index() != nil {
		t.Error("it is kept, though it does not stem from all cases")
	}
}
