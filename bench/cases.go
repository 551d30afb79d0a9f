package bench

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/tsnforge/tsnforge/internal/text"
)

// writeStandardCases fills a folder with the scenarios that the TSNCard paper schedules last on each of its networks.
func writeStandardCases(folder string, seed int64) error {
	for _, c := range []configuration{{"ring6", 30}, {"a380", 30}, {"ba", 200}} {
		net, err := c.network(seed)
		if err == nil {
			err = net.Save(filepath.Join(folder, c.Topology+".toml"))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// casesIn returns the files of each scenario in a folder.
func casesIn(folder string) (cases [][]string, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, text.PathError(folder, err)
	}
	for _, entry := range entries {
		if path := filepath.Join(folder, entry.Name()); entry.Name() == "index.csv" {
			return indexedCases(path)
		} else if filepath.Ext(path) == ".toml" {
			cases = append(cases, []string{path})
		}
	}
	if len(cases) == 0 {
		return nil, fmt.Errorf("%s: it holds neither index.csv nor TOML files", folder)
	}
	return cases, nil
}

func indexedCases(path string) (cases [][]string, err error) {
	file, err := text.Read(path)
	if err != nil {
		return nil, err
	}
	table, err := text.OpenTable(file, "streams", "network")
	if err != nil {
		return nil, err
	}
	err = table.Each(func(row text.Row) error {
		cases = append(cases, []string{filepath.Join(filepath.Dir(path), row.Text("streams")), filepath.Join(filepath.Dir(path), row.Text("network"))})
		return nil
	})
	return cases, err
}
