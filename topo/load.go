package topo

import (
	"errors"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
)

// Load reads a scenario: one TOML file, or tsnkit's two CSV files in either order. The format is told by content.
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

func parse(files []text.File) (*Network, error) {
	const expected = "a scenario is one TOML file, or tsnkit's two CSV files of streams and links"
	var streams, links *text.File
	for i, file := range files {
		slot := &streams
		switch {
		case file.IsJSON():
			return nil, file.Errorf(1, "this is JSON, but %s", expected)
		case text.HasColumns(file, tsnkitStreamColumns()...):
		case text.HasColumns(file, tsnkitLinkColumns()...):
			slot = &links
		case len(files) == 1:
			return parseTOML(file)
		default:
			return nil, file.Errorf(1, "found neither the header %s nor %s; %s",
				strings.Join(tsnkitStreamColumns(), ","), strings.Join(tsnkitLinkColumns(), ","), expected)
		}
		if *slot != nil {
			return nil, file.Errorf(1, "this has the same columns as %s; %s", (*slot).Name, expected)
		}
		*slot = &files[i]
	}
	switch {
	case len(files) == 0:
		return nil, errors.New("no file given; " + expected)
	case links == nil:
		return nil, streams.Errorf(0, "these are tsnkit's streams; give its file of links too")
	case streams == nil:
		return nil, links.Errorf(0, "these are tsnkit's links; give its file of streams too")
	}
	return parseTsnkit(*streams, *links)
}
