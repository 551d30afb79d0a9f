package topo

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
)

// Load reads a scenario: one TOML file, or the two files of tsnkit, TSNBench or ZIGGO in either order.
// The format is told by content. The network that it returns is valid.
func Load(paths ...string) (*Network, error) {
	files := make([]text.File, len(paths))
	for i, path := range paths {
		var err error
		if files[i], err = text.Read(path); err != nil {
			return nil, err
		}
	}
	return parse(files)
}

// Parse reads a scenario in TOML from memory. The name stands for the file in errors.
func Parse(name string, content []byte) (*Network, error) {
	file, err := text.Decode(name, content)
	if err != nil {
		return nil, err
	}
	return parse([]text.File{file})
}

// A pairFormat is another tool's scenario: one file of flows and one of the network.
type pairFormat struct {
	name               string
	isFlows, isNetwork func(text.File) bool
	parse              func(flows, network text.File) (*Network, error)
}

func pairFormats() []pairFormat {
	columns := func(names []string) func(text.File) bool {
		return func(file text.File) bool { return text.HasColumns(file, names...) }
	}
	// JSON is told by its keys, before it is parsed, so that a broken file still gets a precise error.
	keys := func(opening string, names ...string) func(text.File) bool {
		return func(file text.File) bool {
			return strings.HasPrefix(strings.TrimSpace(file.Text), opening) &&
				slices.ContainsFunc(names, func(name string) bool { return strings.Contains(file.Text, `"`+name+`"`) })
		}
	}
	return []pairFormat{
		{"TSNBench", keys("{", "cycle_time_ns", "frame_size_b"), keys("{", "is_switch", "link_speed_mbps"), parseTSNBench},
		{"ZIGGO", keys("[", "flow_id", "MD"), keys("{", "src", "src_port"), parseZIGGO},
		{"tsnkit", columns(tsnkitStreamColumns()), columns(tsnkitLinkColumns()), parseTsnkit},
	}
}

func parse(files []text.File) (*Network, error) {
	const expected = "a scenario is one TOML file, or the flows and the network of tsnkit, TSNBench or ZIGGO"
	if len(files) == 0 {
		return nil, errors.New("no file given; " + expected)
	}
	for _, format := range pairFormats() {
		flows, network := slices.IndexFunc(files, format.isFlows), slices.IndexFunc(files, format.isNetwork)
		switch last := files[len(files)-1]; {
		case flows < 0 && network < 0:
			continue
		case len(files) == 2 && flows+network == 1 && flows >= 0 && network >= 0:
			return format.parse(files[flows], files[network])
		case len(files) > 2:
			return nil, last.Errorf(0, "one file too many; %s", expected)
		case flows < 0:
			return nil, files[len(files)-1-network].Errorf(0, "found no flows of %s to go with the network in %s", format.name, files[network].Name)
		default:
			return nil, files[len(files)-1-flows].Errorf(0, "found no network of %s to go with the flows in %s", format.name, files[flows].Name)
		}
	}
	switch {
	case files[0].IsJSON():
		return nil, files[0].Errorf(1, "this is other JSON, but %s", expected)
	case len(files) > 1:
		return nil, files[0].Errorf(1, "found none of the headers or keys of a pair; %s", expected)
	}
	return parseTOML(files[0])
}

// stem returns a file's name without its folder and its ending.
func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// validated lays a flaw to the file of a pair that it comes from, and to its line where lines has one.
func validated(net *Network, flows, network text.File, lines map[part][]int) (*Network, error) {
	found := net.firstFlaw()
	if found == nil {
		return net, nil
	}
	file, line := flows, 0
	if found.part == nodePart || found.part == linkPart {
		file = network
	}
	if found.index < len(lines[found.part]) {
		line = lines[found.part][found.index]
	}
	return nil, file.Errorf(line, "%w", found.error)
}
