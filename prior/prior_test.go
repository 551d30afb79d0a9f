package prior_test

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior"
)

func chain() *campaign.Testbed { return testnet.Must(campaign.NewTestbed(testnet.ChainOfErrors())) }

func TestCountsAreSmoothed(t *testing.T) {
	learned := learn(&campaign.Campaign{Testbed: chain(), Cases: []campaign.Case{
		{Misbehaving: []postcard.PointID{0, 1}}, {Misbehaving: []postcard.PointID{1}}, {Misbehaving: []postcard.PointID{1}},
	}})
	for point, want := range []float64{1.5 / 4, 3.5 / 4, 0.5 / 4} {
		if got := learned.Probability(postcard.PointID(point)); got != want {
			t.Errorf("point %d: got %g, want %g", point, got, want)
		}
	}
}

func TestIntervalsHoldTheLongRunValue(t *testing.T) {
	testbed := chain()
	train := func(cases int, seed int64) *prior.Prior {
		return testnet.Must(prior.Train(t.Context(), testbed, campaign.Options{Cases: cases, Seed: seed}))
	}
	truth, held, tried := train(20_000, 0), 0, 0
	for seed := range int64(60) {
		learned := train(100, seed+1)
		for point := range postcard.PointID(len(testbed.Timetable().Points)) {
			if low, high := learned.Interval(point); low <= truth.Probability(point) && truth.Probability(point) <= high {
				held++
			}
			tried++
		}
	}
	if share := float64(held) / float64(tried); share < 0.9 || share > 0.99 {
		t.Errorf("%.3f of the 95%% intervals hold it", share)
	}
}

func TestTrainingAvoidsTheCasesOfItsSeed(t *testing.T) {
	testbed, options := chain(), campaign.Options{Cases: 300, Seed: 1}
	test, trained := testnet.Must(testbed.Run(t.Context(), options)), testnet.Must(prior.Train(t.Context(), testbed, options))
	if seen := learn(test); trained.HasSeen(test) || !seen.HasSeen(test) || trained.Probability(0) == seen.Probability(0) {
		t.Error("training drew the cases of the test")
	}
}

func TestSavedPriorsReadBack(t *testing.T) {
	testbed, path := chain(), filepath.Join(t.TempDir(), "prior.json")
	learned := testnet.Must(prior.Train(t.Context(), testbed, campaign.Options{Cases: 50}))
	if err := learned.Save(path); err != nil {
		t.Fatal(err)
	}
	if back, err := prior.Load(testbed.Timetable(), path); !reflect.DeepEqual(back, learned) {
		t.Errorf("it came back changed: %v", err)
	}
	good := string(testnet.Must(os.ReadFile(path)))
	for _, edit := range [][3]string{
		{"sha256:", "sha256:0", "trained for another plan"}, {`"cases": 50`, `"cases": 0`, "at least one"},
		{`"cases": 50`, `"cases": 51`, "the sum"}, {`"paper"`, `"pepper"`, "campaigns[0]: unknown mix"}, {`{"case": `, `{"campaign": 1, "case": `, "signatures[0]: its case"},
		{`"misbehaved": `, `"misbehaved": 77`, "points[0]: misbehaved must be"}, {`"f1"`, `"f2"`, `points[0]: the plan has flow "f1"`},
	} {
		_, err := prior.Load(testbed.Timetable(), testnet.File(t, "p.json", strings.Replace(good, edit[0], edit[1], 1)))
		testnet.WantError(t, err, "p.json: ", edit[2])
	}
}

func TestASeedKeepsItsPrior(t *testing.T) {
	var got strings.Builder
	testbed, _ := campaign.NewTestbed(testnet.ChainOfErrors())
	learned, _ := prior.Train(t.Context(), testbed, campaign.Options{Cases: 2000, Seed: 1})
	flow, node, _ := testbed.Timetable().Names(0)
	low, high := learned.Interval(0)
	fmt.Fprintf(&got, "P(%s,%s) = %.2f, within %.2f to %.2f\n", node, flow, learned.Probability(0), low, high)
	const want = "P(SW1,f1) = 0.31, within 0.29 to 0.33\n"
	if got.String() != want {
		t.Errorf("got\n%swant\n%s", &got, want)
	}
}
