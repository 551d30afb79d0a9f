package live_test

import (
	"reflect"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/live"
	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
)

// The verdict has the numbers and times of its frames, so it would show any time that had passed in the network.
func TestDelaysDoNotChangeAVerdictInLockstep(t *testing.T) {
	verdictWith := func(delay time.Duration) diagnose.Verdict {
		network := simulator("delay:S1:S2:20us:flow=f0")
		network.Run(2*time.Millisecond, nil)
		feed := live.NewLockstep(network)
		p := newPlant(t, plantOptions{lockstep: feed, filter: func(passage testnet.Passage) [][]byte {
			time.Sleep(delay)
			return [][]byte{passage.Bytes}
		}})
		p.startAgents(feed)
		return p.wantFaulty("S1").Verdict
	}

	prompt, delayed := verdictWith(0), verdictWith(3*time.Millisecond)
	if !reflect.DeepEqual(prompt, delayed) {
		t.Errorf("without delays the verdict is\n%+v\nand with them\n%+v", prompt, delayed)
	}
}
