package placement

import (
	"math/bits"

	"github.com/tsnforge/tsnforge/topo"
)

const wordBits = 64

// A nodeSet has a bit for each node of a network.
type nodeSet []uint64

// newNodeSets returns some empty sets, which lie side by side in memory.
func newNodeSets(count int, net *topo.Network) []nodeSet {
	words := (len(net.Nodes) + wordBits - 1) / wordBits
	memory := make(nodeSet, count*words)
	sets := make([]nodeSet, count)
	for i := range sets {
		sets[i] = memory[i*words : (i+1)*words]
	}
	return sets
}

func (s nodeSet) add(node topo.NodeID) { s[node/wordBits] |= 1 << (node % wordBits) }

func (s nodeSet) has(node topo.NodeID) bool { return s[node/wordBits]&(1<<(node%wordBits)) != 0 }

// addAll reports whether the set has grown.
func (s nodeSet) addAll(other nodeSet) bool {
	var added uint64
	for i, word := range other {
		added |= word &^ s[i]
		s[i] |= word
	}
	return added != 0
}

func (s nodeSet) size() (count int) {
	for _, word := range s {
		count += bits.OnesCount64(word)
	}
	return count
}

func (s nodeSet) nodes() (nodes []topo.NodeID) {
	for i, word := range s {
		for ; word != 0; word &= word - 1 {
			nodes = append(nodes, topo.NodeID(i*wordBits+bits.TrailingZeros64(word)))
		}
	}
	return nodes
}

// A suspicion is what the review of a log makes of one fault.
type suspicion struct {
	isSeen bool
	// suspects means nothing unless the fault is seen.
	suspects nodeSet
}

func newSuspicions(count int, net *topo.Network) []suspicion {
	suspicions := make([]suspicion, count)
	for i, set := range newNodeSets(count, net) {
		suspicions[i].suspects = set
	}
	return suspicions
}

// forget makes all the faults unseen.
func forget(suspicions []suspicion) {
	for i := range suspicions {
		suspicions[i].isSeen = false
	}
}

// set leaves the fault with one anomaly, which has these suspects.
func (s *suspicion) set(suspects nodeSet) {
	s.isSeen = true
	copy(s.suspects, suspects)
}

// narrow adds the anomalies of another fault, which this one includes.
func (s *suspicion) narrow(other *suspicion) {
	switch {
	case !other.isSeen:
	case !s.isSeen:
		s.set(other.suspects)
	default:
		for i, word := range other.suspects {
			s.suspects[i] &= word
		}
	}
}
