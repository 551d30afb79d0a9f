package posterior

import (
	"math"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/internal/healthy"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// The tests work on testnet.ChainOfErrors. Its cycle is 1 ms, each frame occupies a link for 10 µs, and each window is
// exactly one frame long. Frame 0 of each flow has these times, in µs:
//
//	flow  released  leaves SW1  leaves SW2  due at DE4
//	f1        0         10          20          35
//	f2       10         50          60          75
//	f3       30          -          40          55
//
// These are the points of its timetable.
const (
	f1AtSW1 postcard.PointID = iota
	f1AtSW2
	f1AtListener
	f2AtSW1
	f2AtSW2
	f2AtListener
	f3AtSW2
	f3AtListener
)

const (
	us = time.Microsecond
	ms = time.Millisecond
)

// chainCatalogue returns the catalogue of that plan, without a prior and with a tolerance of 200 ns.
func chainCatalogue() *Catalogue {
	table := testnet.Must(postcard.NewTimetable(testnet.ChainOfErrors()))
	noGateFaults := func(topo.LinkID) []sim.Fault { return nil }
	return NewCatalogue(table, sim.NewModel(table), nil, 200*time.Nanosecond, noGateFaults)
}

func (c *Catalogue) parse(spec string) sim.Fault { return testnet.Must(c.model.ParseFault(spec)) }

// afterFirstCycle simulates a fault for one cycle, and returns the network with the posterior that its alarms give.
func afterFirstCycle(t *testing.T, spec string) (*sim.Simulator, *Posterior) {
	t.Helper()
	c := chainCatalogue()
	network := c.startSimulator(c.parse(spec))
	network.Run(ms, nil)
	within := healthy.NewRange(c.table, healthy.Bounds{Stamp: c.tolerance})
	return network, c.NewPosterior(t.Context(), within, network.Alarms(), ms)
}

// watchCycle collects one cycle of postcards from some points, and updates the posterior with them.
func watchCycle(t *testing.T, network *sim.Simulator, p *Posterior, points ...postcard.PointID) {
	request := postcard.Request{Points: points, From: network.Now(), To: network.Now() + ms}
	cards := testnet.Must(network.Collect(request))
	p.Update(t.Context(), request, cards, network.Alarms())
}

func wantNear(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-9) { // written so that NaN fails
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func onePerRound(time.Duration) int { return 1 }
