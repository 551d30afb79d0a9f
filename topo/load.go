package topo

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/tomlfile"
	"github.com/tsnforge/tsnforge/internal/ziggojson"
)

// Load reads a scenario: the two files of tsnkit, TSNBench or ZIGGO, or a TOML file, a spreadsheet of links and one of
// flows, as far as they are needed. Files may come in any order, and formats are told by content.
// The network that it returns is valid.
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
	keys := func(names ...string) func(text.File) bool {
		return func(file text.File) bool { return file.HasKey("{", names...) }
	}
	ziggoFlows := func(file text.File) bool { return ziggojson.IsFlows(file) || ziggojson.IsSchedule(file) }
	return []pairFormat{
		{"TSNBench", keys("cycle_time_ns", "frame_size_b"), keys("is_switch", "link_speed_mbps"), parseTSNBench},
		{"ZIGGO", ziggoFlows, ziggojson.IsConfig, parseZIGGO},
		{"tsnkit", columns(tsnkitStreamColumns()), columns(tsnkitLinkColumns()), parseTsnkit},
	}
}

const expectedFiles = "a scenario is a TOML file, sheets of links and flows, or the flows and the network of tsnkit, TSNBench or ZIGGO"

func parse(files []text.File) (*Network, error) {
	if len(files) == 0 {
		return nil, errors.New("no file given; " + expectedFiles)
	}
	for _, format := range pairFormats() {
		flows, network := slices.IndexFunc(files, format.isFlows), slices.IndexFunc(files, format.isNetwork)
		switch last := files[len(files)-1]; {
		case network < 0 && (flows < 0 || len(files) > 1 && isFlowSheet(files[flows])): // a sheet may have tsnkit's headings
			continue
		case len(files) == 2 && flows+network == 1 && flows >= 0 && network >= 0:
			return format.parse(files[flows], files[network])
		case len(files) > 2:
			return nil, last.Errorf(0, "one file too many; %s", expectedFiles)
		case flows < 0:
			return nil, files[len(files)-1-network].Errorf(0, "found no flows of %s to go with the network in %s", format.name, files[network].Name)
		default:
			return nil, files[len(files)-1-flows].Errorf(0, "found no network of %s to go with the flows in %s", format.name, files[flows].Name)
		}
	}
	var own ownFiles
	for i, file := range files {
		if err := own.add(&files[i]); err != nil {
			return nil, file.Errorf(1, "%w; %s", err, expectedFiles)
		}
	}
	return own.parse()
}

// ownFiles are the parts of a scenario in our own formats. Any may be nil.
type ownFiles struct{ toml, links, flows *text.File }

func (o *ownFiles) add(file *text.File) error {
	slot, kind := &o.toml, "file that is no sheet with a header of links (from, to) or of flows (talker, listener)"
	switch {
	case file.IsJSON():
		return errors.New("this is other JSON")
	case startsAsTOML(*file):
	case isFlowSheet(*file):
		slot, kind = &o.flows, "sheet of flows"
	case isLinkSheet(*file):
		slot, kind = &o.links, "sheet of links"
	case strings.EqualFold(filepath.Ext(file.Name), ".csv"):
		return errors.New("found no header of links (from, to) or of flows (talker, listener)")
	}
	if *slot != nil {
		return fmt.Errorf("after %s, this is a second %s", (*slot).Name, kind)
	}
	*slot = file
	return nil
}

// startsAsTOML reports whether the first thing that is no comment is a table's name, or a bare key and a value that
// no spreadsheet would write, unlike "sep=;" or a title.
func startsAsTOML(file text.File) bool {
	var start []string
	for token := range tomlfile.Tokens(file.Text) {
		if token != "\n" && token[0] != '#' {
			if start = append(start, token); len(start) == 3 {
				return start[0] == "[" || start[1] == "=" && (strings.ContainsAny(start[2][:1], `"'[{0123456789`) || start[2] == "true" || start[2] == "false")
			}
		}
	}
	return false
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
