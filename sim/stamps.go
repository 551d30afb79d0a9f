package sim

import (
	"time"

	"github.com/tsnforge/tsnforge/internal/seeded"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A timestamp is what a node's clock reads as a frame's first bit passes. Its errors show in postcards alone: gates
// and deadlines go by the clock itself. A hop is one link on the route of one stream.

// The errors of timestamps in an untidy network, each either way.
const (
	maxPHYError   = 500 * time.Nanosecond // steady, from the latency of a port's PHY
	maxStampNoise = 100 * time.Nanosecond
)

// stampErrors is how far the timestamps of a run are off.
type stampErrors struct {
	seed   int64
	noise  time.Duration
	phy    []stampOffsets // by link: rx at its far end, and tx at its port
	faults []stampOffsets // by node
}

type stampOffsets struct{ rx, tx time.Duration }

func newStampErrors(options *Options, net *topo.Network) *stampErrors {
	e := &stampErrors{
		seed:   options.Seed,
		phy:    make([]stampOffsets, len(net.Links)),
		faults: make([]stampOffsets, len(net.Nodes)),
	}
	if !options.Untidy {
		return e
	}

	e.noise = maxStampNoise
	rng := seeded.Stream(options.Seed, "phy", 0)
	for link := range e.phy {
		e.phy[link].rx = seeded.Between(rng, -maxPHYError, maxPHYError)
		e.phy[link].tx = seeded.Between(rng, -maxPHYError, maxPHYError)
	}
	return e
}

// addFault gives a node the errors of a Stamps fault.
func (e *stampErrors) addFault(node topo.NodeID, f Fault) {
	if f.Only != TxStamp {
		e.faults[node].rx += f.Size
	}
	if f.Only != RxStamp {
		e.faults[node].tx += f.Size
	}
}

func (e *stampErrors) clearFaults() { clear(e.faults) }

// rxError returns the error with which a node stamps a frame that comes in on a hop.
func (e *stampErrors) rxError(node topo.NodeID, in *hop, seq postcard.Seq) time.Duration {
	return e.phy[in.port].rx + e.faults[node].rx + e.noiseOf(ofRxNoise, in, seq)
}

// txError returns the error with which a node stamps a frame that leaves on a hop.
func (e *stampErrors) txError(node topo.NodeID, out *hop, seq postcard.Seq) time.Duration {
	return e.phy[out.port].tx + e.faults[node].tx + e.noiseOf(ofTxNoise, out, seq)
}

func (e *stampErrors) noiseOf(purpose chancePurpose, h *hop, seq postcard.Seq) time.Duration {
	eitherWay := 2*frameChance(e.seed, purpose, h, seq) - 1
	return time.Duration(eitherWay * float64(e.noise))
}

// withStampErrors returns what a switch reports of a frame that leaves it on a hop, given what its clock has read.
func (s *Simulator) withStampErrors(h *hop, seq postcard.Seq, rx, tx time.Duration) (time.Duration, time.Duration) {
	node := s.model.net.Links[h.port].From
	in := &s.model.hops[h.previous]
	return rx + s.stamps.rxError(node, in, seq), tx + s.stamps.txError(node, h, seq)
}
