package tap

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/topo"
)

// placeKind is what a name stands for.
type placeKind uint8

const (
	nowhere placeKind = iota
	// atNode is some or all of a node's ports.
	atNode
	// atPort is one port of a node.
	atPort
	// onCable is a cable, in one direction or both.
	onCable
	// onLink is one direction of a cable.
	onLink
)

// A place is where a capture was taken.
type place struct {
	kind placeKind
	// node is the link's sender, unless the kind is atNode, which has no link.
	node topo.NodeID
	link topo.LinkID
}

// An atlas finds places by name, and holds what else is often asked of the topology.
type atlas struct {
	net *topo.Network
	// interfaces has the name of the port that sends on each link.
	interfaces []string
	// reverse has each link's twin in the other direction, or [topo.NoLink].
	reverse []topo.LinkID
	// leaving and entering have the links of each node.
	leaving, entering [][]topo.LinkID

	// exact has the names as they are written, and loose as their words in lower case.
	exact, loose map[string][]place
	// directed has the names such as "SW1→SW2", which the simulator gives to interfaces.
	directed map[string]topo.LinkID
}

func newAtlas(net *topo.Network) *atlas {
	a := &atlas{
		net:        net,
		interfaces: net.Interfaces(),
		reverse:    net.ReverseLinks(),
		leaving:    make([][]topo.LinkID, len(net.Nodes)),
		entering:   make([][]topo.LinkID, len(net.Nodes)),
		exact:      map[string][]place{},
		loose:      map[string][]place{},
		directed:   map[string]topo.LinkID{},
	}
	for id, link := range net.Links {
		a.leaving[link.From] = append(a.leaving[link.From], topo.LinkID(id))
		a.entering[link.To] = append(a.entering[link.To], topo.LinkID(id))
	}
	for id, node := range net.Nodes {
		a.add(node.Name, place{kind: atNode, node: topo.NodeID(id), link: topo.NoLink})
	}
	for id := range topo.LinkID(len(net.Links)) {
		a.addLink(id)
	}
	for id, link := range net.Links {
		if link.Cable != 0 {
			a.addCableNumber(topo.LinkID(id), onCable, "-")
			a.addCableNumber(topo.LinkID(id), onLink, "-to-")
		}
	}
	return a
}

func (a *atlas) addLink(id topo.LinkID) {
	link := a.net.Links[id]
	from, to := a.net.Nodes[link.From].Name, store.CableName(a.net.Nodes[link.To].Name, link.Cable)
	a.add(from+"-"+to, place{kind: onCable, node: link.From, link: id})
	a.add(from+"-to-"+to, place{kind: onLink, node: link.From, link: id})
	a.add(from+"-"+a.interfaces[id], place{kind: atPort, node: link.From, link: id})
	a.directed[a.net.PortName(id)] = id
}

// addCableNumber enters the names that a further cable brings: "SW1-SW2#2", and "SW1-SW2-cable1" for the first. A bare
// number, as in "SW1-SW2-2", may count cables or the files of a series, so it stands for both cables and is refused.
func (a *atlas) addCableNumber(id topo.LinkID, kind placeKind, joiner string) {
	link := a.net.Links[id]
	from := a.net.Nodes[link.From].Name
	ends := from + joiner + a.net.Nodes[link.To].Name
	for _, first := range a.exact[ends] {
		a.add(store.CableName(ends, 1), first)
	}

	further := place{kind: kind, node: link.From, link: id}
	numbered := from + joiner + a.net.Towards(id)
	a.exact[numbered] = append(a.exact[numbered], further)
	key := strings.Join(wordsOf(numbered), " ")
	a.loose[key] = slices.Concat(a.loose[key], a.exact[ends], []place{further})
}

// add enters a name, also as it would be made safe for a file.
func (a *atlas) add(name string, where place) {
	for _, written := range []string{name, store.FileStems([]string{name})[0]} {
		if !slices.Contains(a.exact[written], where) {
			a.exact[written] = append(a.exact[written], where)
		}
	}
	key := strings.Join(wordsOf(name), " ")
	a.loose[key] = append(a.loose[key], where)
}

func wordsOf(name string) []string {
	separates := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	return strings.FieldsFunc(strings.ToLower(name), separates)
}

// captureStem returns a file's name without its folder and extensions, and whether those are a capture's.
// tcpdump numbers the files of a series after the extension.
func captureStem(path string) (stem string, isCapture bool) {
	stem = strings.TrimSuffix(filepath.Base(path), ".gz")
	extension := filepath.Ext(stem)
	kind := strings.TrimRight(strings.ToLower(extension), "0123456789")
	if slices.Contains([]string{".pcap", ".pcapng", ".cap", ".ntar", ".dmp"}, kind) {
		return strings.TrimSuffix(stem, extension), true
	}
	return stem, false
}

// isFiller reports whether a word of a file's name says nothing of the place, as a serial number or a date does.
func isFiller(word string) bool {
	letters := strings.TrimRight(word, "0123456789")
	fillers := []string{"", "tap", "mirror", "span", "capture", "cap", "link", "node", "part", "in", "out", "rx", "tx"}
	return slices.Contains(fillers, letters) || len(word) == 1
}

var errUnknownName = errors.New("its name is that of no node, port or link of the plan")

// find returns the place that a file is named after. Fillers before and after the name are passed over.
func (a *atlas) find(stem string) (place, error) {
	found := a.exact[stem]
	words := wordsOf(stem)
	for first := 0; first < len(words) && len(found) == 0; first++ {
		for last := len(words) - 1; last >= first && len(found) == 0; last-- {
			found = a.loose[strings.Join(words[first:last+1], " ")]
			if !isFiller(words[last]) {
				break
			}
		}
		if !isFiller(words[first]) {
			break
		}
	}

	if len(found) == 0 {
		return place{}, errUnknownName
	}
	if slices.ContainsFunc(found, func(other place) bool { return other.link != found[0].link }) ||
		len(found) > 1 && found[0].kind == atNode {
		return place{}, fmt.Errorf("its name may mean %s or %s", a.describe(found[0]), a.describe(found[1]))
	}
	return found[0], nil
}

// findInterface returns the place that an interface is named after, in a file that is named after another.
func (a *atlas) findInterface(name string, file place) (place, bool) {
	if link, isDirected := a.directed[name]; isDirected {
		return place{kind: onLink, node: a.net.Links[link].From, link: link}, true
	}
	switch file.kind {
	case nowhere:
		where, err := a.find(name)
		return where, err == nil && where.kind != atNode
	case atNode:
		for _, link := range a.leaving[file.node] {
			own := a.interfaces[link]
			if name == own || name == a.net.Nodes[file.node].Name+"."+own {
				return place{kind: atPort, node: file.node, link: link}, true
			}
		}
	}
	return place{}, false
}

func (a *atlas) describe(where place) string {
	node := a.net.Nodes[where.node].Name
	switch where.kind {
	case atNode:
		return "the node " + node
	case atPort:
		return fmt.Sprintf("the port %s of %s", a.interfaces[where.link], node)
	}
	return fmt.Sprintf("the link from %s to %s", node, a.net.Towards(where.link))
}

// advice says which names would work, with examples from the plan.
func (a *atlas) advice() string {
	if len(a.net.Links) == 0 {
		return "the plan has no links"
	}
	first := a.net.Links[0]
	from, to := a.net.Nodes[first.From].Name, store.CableName(a.net.Nodes[first.To].Name, first.Cable)
	const format = "name a file after its node (%[1]s.pcapng), its port (%[1]s-%[3]s.pcapng), " +
		"its cable (%[1]s-%[2]s.pcapng) or one direction of that (%[1]s-to-%[2]s.pcapng)"
	return fmt.Sprintf(format, from, to, a.interfaces[0])
}
