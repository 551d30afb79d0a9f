package outside

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/tsnforge/tsnforge/topo"
)

// NodeNames returns the name of each node.
func NodeNames(net *topo.Network) []string {
	names := make([]string, len(net.Nodes))
	for id, node := range net.Nodes {
		names[id] = node.Name
	}
	return names
}

// FlowNames returns the name of each flow.
func FlowNames(net *topo.Network) []string {
	names := make([]string, len(net.Flows))
	for id, flow := range net.Flows {
		names[id] = flow.Name
	}
	return names
}

// Distinct returns each name as safe makes it. Those that would then be equal, letter case aside, get _2, _3 and so on;
// a name that safe leaves as it is has the first claim.
func Distinct(names []string, safe func(string) string) []string {
	distinct, taken, copies := make([]string, len(names)), map[string]bool{}, map[string]int{}
	for _, unchanged := range []bool{true, false} {
		for i, name := range names {
			stem := safe(name)
			if (stem == name) != unchanged {
				continue
			}
			key := strings.ToLower(stem)
			for distinct[i] = stem; taken[strings.ToLower(distinct[i])]; copies[key]++ {
				distinct[i] = fmt.Sprintf("%s_%d", stem, copies[key]+2)
			}
			taken[strings.ToLower(distinct[i])] = true
		}
	}
	return distinct
}

// FileStems returns, for each node, a name for its file that stays within its folder on any system.
func FileStems(net *topo.Network) []string {
	return Distinct(NodeNames(net), func(name string) string {
		const longest = 50 // runes, of up to four bytes
		stem := []rune(name)
		stem = stem[:min(len(stem), longest)]
		for i, r := range stem {
			if inside := i > 0 && i < len(stem)-1; !unicode.IsLetter(r) && !unicode.IsDigit(r) && (!inside || r != '-' && r != '.') {
				stem[i] = '_'
			}
		}
		device, _, _ := strings.Cut(strings.ToLower(string(stem)), ".")
		if slices.Contains([]string{"con", "prn", "aux", "nul", "com", "lpt"}, strings.TrimRight(device, "0123456789")) { // Windows keeps these
			return "_" + string(stem)
		}
		return string(stem)
	})
}

// Numbers returns the names as numbers if all are plain ones, and else counts them from 0.
func Numbers(names []string) (numbers []int, kept bool) {
	numbers, kept = make([]int, len(names)), true
	for i, name := range names {
		number, err := strconv.ParseUint(name, 10, 31)
		numbers[i], kept = int(number), kept && err == nil && strconv.Itoa(int(number)) == name
	}
	for i := 0; !kept && i < len(names); i++ {
		numbers[i] = i
	}
	return numbers, kept
}

// MACs returns each node's address. One that has none gets a locally administered one that no other has.
func MACs(net *topo.Network) []string {
	addresses, taken, next := make([]string, len(net.Nodes)), map[string]bool{"": true}, 0
	for _, node := range net.Nodes {
		taken[strings.ToUpper(node.MAC)] = true
	}
	for id, node := range net.Nodes {
		for addresses[id] = node.MAC; node.MAC == "" && taken[addresses[id]]; {
			next++
			addresses[id] = fmt.Sprintf("02:00:00:%02X:%02X:%02X", byte(next>>16), byte(next>>8), byte(next))
		}
	}
	return addresses
}
