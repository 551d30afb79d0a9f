package topo

import (
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/internal/tomlfile"
)

// numberCable returns the [Link.Cable] of an entry of the links, whose directions are given as those of a first cable.
// Unless the entry states a number, it takes the lowest that no earlier link in these directions has.
func (r *tomlReader) numberCable(item tomlfile.Value, directions []linkEnds) int {
	if stated := item.Get("cable"); stated.Given() {
		number := stated.Integer(1)
		stated.Fail(within("cable", number, 1, maxCable).asError())
		return cableNumbered(int(number))
	}

	cable := 0
	isTaken := func(ends linkEnds) bool {
		ends.cable = cable
		_, taken := r.index.links[ends]
		return taken
	}
	for number := 2; cable <= maxCable && slices.ContainsFunc(directions, isTaken); number++ {
		cable = number
	}
	if cable != 0 && !item.Get("interfaces").Given() {
		r.doubtRepeat(directions[0])
	}
	return cable
}

// doubtRepeat notes the cable that is about to be added, if it is more likely a slip than a further cable. Only the
// first such is noted.
func (r *tomlReader) doubtRepeat(ends linkEnds) {
	if r.doubtfulRepeat != nil {
		return
	}
	from, to := r.net.Nodes[ends.from], r.net.Nodes[ends.to]
	var reason string
	switch {
	case r.wasWrittenReversed(ends):
		reason = "one entry stands for both directions"
	case !from.Switch || !to.Switch:
		reason = "a device mostly has only one"
	default:
		return
	}
	const doubt = "this is taken for a further cable, though %s; remove it, or give it its number, as in cable = 2"
	item := fmt.Sprintf("link %s→%s", from.Name, to.Name)
	r.doubtfulRepeat = flawf("between", doubt, reason).in(linkPart, len(r.net.Links), item)
}

// wasWrittenReversed reports whether the entry that made a link has its two nodes in the other order.
func (r *tomlReader) wasWrittenReversed(ends linkEnds) bool {
	link, exists := r.index.links[ends]
	if !exists {
		return true // so it is the way back that is taken
	}
	entry := r.sources[linkPart][link]
	return r.node(entry.Get("between").Or(entry).Items()[0]) != ends.from
}
