package sdn

import (
	"context"
	"errors"
	"hash/maphash"
	"iter"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// A graph is the states that a breadth-first search has reached, and the moves between them.
type graph struct {
	keys     keySet
	nodes    pile[node]
	edges    pile[edge]
	expanded stateID   // the states before it have all their edges
	levels   []stateID // the first state that needs so many moves
}

type node struct {
	now       time.Duration
	parent    stateID
	firstEdge uint32 // once it is being expanded
}

type edge struct {
	to stateID
	move
}

func (g *graph) states() stateID               { return stateID(g.nodes.length) }
func (g *graph) time(id stateID) time.Duration { return g.nodes.at(int(id)).now }

func (g *graph) edgesOf(id stateID) iter.Seq[*edge] {
	return func(yield func(*edge) bool) {
		first, end := g.edgeRange(id)
		for i := first; i < end; i++ {
			if !yield(g.edges.at(i)) {
				return
			}
		}
	}
}

func (g *graph) edgeRange(id stateID) (first, end int) {
	switch {
	case id > g.expanded:
		return 0, 0
	case id == g.expanded || id+1 == g.states():
		return int(g.nodes.at(int(id)).firstEdge), g.edges.length
	}
	return int(g.nodes.at(int(id)).firstEdge), int(g.nodes.at(int(id) + 1).firstEdge)
}

// ends reports whether nothing can happen in a state.
func (g *graph) ends(id stateID) bool {
	first, end := g.edgeRange(id)
	return id < g.expanded && first == end
}

// depth returns up to how many moves the graph holds every run.
func (g *graph) depth() int { return len(g.levels) - 2 }

// memory is what the graph takes, with what its analysis will. It is counted, not measured, to be the same on any machine.
func (g *graph) memory() int64 {
	const perNode, perEdge, forAnalysis = 16, 16, 64
	return g.keys.bytes + int64(g.nodes.length)*(perNode+forAnalysis) + int64(g.edges.length)*perEdge
}

// A timedMove is one step of a run.
type timedMove struct {
	at time.Duration
	move
}

// pathTo returns a shortest run to a state.
func (g *graph) pathTo(id stateID) (path []timedMove) {
	for ; id != 0; id = g.nodes.at(int(id)).parent {
		for e := range g.edgesOf(g.nodes.at(int(id)).parent) {
			if e.to == id {
				path = append(path, timedMove{g.time(id), e.move})
				break
			}
		}
	}
	slices.Reverse(path)
	return path
}

// A checker holds one search.
type checker struct {
	*Model
	graph
	limits     Options
	assertions []assertion
	witnesses  [][]timedMove   // by assertion, the first run found that breaks it
	earliest   []time.Duration // by assertion, no move breaks it sooner
	peaks      []int           // by queue
	stopped    Limit

	reduceBefore time.Duration
	longestRun   int // unless zero, the search only looks for a witness of so many moves at most
}

func (m *Model) newChecker(limits Options, assertions []assertion) *checker {
	return &checker{
		Model: m, limits: limits, assertions: assertions, reduceBefore: never, peaks: make([]int, m.queues()),
		witnesses: make([][]timedMove, len(assertions)), earliest: slices.Repeat([]time.Duration{never}, len(assertions)),
	}
}

// interrupted looks at the context now and then, as a count goes up.
func (c *checker) interrupted(ctx context.Context, count int) bool {
	if count%256 != 0 || ctx.Err() == nil {
		return false
	}
	c.stopped = Interrupted
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		c.stopped = TimeLimit
	}
	return true
}

// limitReached returns the limit that one more state would pass, with so many states and bytes beside the graph.
func (c *checker) limitReached(states int, bytes int64) Limit {
	switch {
	case c.nodes.length+states >= c.limits.MaxStates:
		return StateLimit
	case topo.Bytes(c.memory()+bytes) >= c.limits.MaxMemory:
		return MemoryLimit
	}
	return ""
}

// explore builds the graph, and checks each move and each end of a run.
func (c *checker) explore(ctx context.Context) {
	current, next := c.initial(), c.initial()
	encoded := c.encode(nil, current)
	c.keys.seed = maphash.MakeSeed()
	c.keys.find(encoded, true)
	c.nodes.push(node{})
	c.levels = []stateID{0, 1}

	follow := func(mv move) {
		if c.stopped != "" {
			return
		}
		next.copyFrom(current)
		mv = c.apply(next, mv)
		c.watch(timedMove{next.now, mv})
		encoded = c.encode(encoded[:0], next)
		limit := c.limitReached(0, 0)
		to, isNew := c.keys.find(encoded, limit == "")
		if limit == MemoryLimit || isNew && limit != "" {
			c.stopped = limit
			return
		} else if isNew {
			c.nodes.push(node{now: next.now, parent: c.expanded})
		}
		c.edges.push(edge{to, mv})
	}
	var scratch []move
	for ; c.expanded < c.states(); c.expanded++ {
		if c.expanded == c.levels[len(c.levels)-1] {
			c.levels = append(c.levels, c.states())
		}
		first := c.edges.length
		c.nodes.at(int(c.expanded)).firstEdge = uint32(first)
		if c.interrupted(ctx, int(c.expanded)) || c.longestRun > 0 && (c.depth() >= c.longestRun || c.witnesses[0] != nil) {
			return
		}
		c.decode(c.keys.key(c.expanded), current)
		c.options(current, c.reduceBefore, &scratch, follow)
		if c.stopped != "" {
			return
		} else if c.edges.length == first {
			c.watchEnd(current)
		}
	}
}

func (c *checker) watch(step timedMove) {
	if step.fate == queued {
		q := c.queueAt(step.port, step.class)
		c.peaks[q] = max(c.peaks[q], int(step.number))
	}
	for i := range c.assertions {
		if broken := c.assertions[i].byMove; broken != nil && step.at < c.earliest[i] && broken(step.move, step.at) != "" {
			c.earliest[i] = step.at
			if c.witnesses[i] == nil {
				c.witnesses[i] = append(c.pathTo(c.expanded), step)
			}
		}
	}
}

func (c *checker) watchEnd(s *state) {
	for i := range c.assertions {
		if broken := c.assertions[i].byEnd; broken != nil && c.witnesses[i] == nil && broken(s) != "" {
			c.witnesses[i] = c.pathTo(c.expanded)
		}
	}
}
