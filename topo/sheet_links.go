package topo

import (
	"github.com/tsnforge/tsnforge/internal/inputlimit"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/tomlfile"
	"github.com/tsnforge/tsnforge/internal/unit"
)

// linkRows returns the rows of some sheets as entries of a document's links. Each is a cable, but where a pair of nodes
// has a row for each direction, the two make up one cable.
func linkRows(document tomlfile.Value, sheets []*sheet, warnings *warningList) ([]tomlfile.Value, error) {
	defaults := []keyDefault{
		{key: "rate", value: defaultRate.String()},
		{key: "propagation", value: unit.FormatDuration(0)},
		{key: "processing", value: unit.FormatDuration(defaultProcessing)},
	}
	if err := checkLinkSheets(sheets, warnings); err != nil {
		return nil, err
	}

	cables := &sheetCables{counts: map[[2]string]int{}, unpaired: map[[2]string][]sheetCable{}, warnings: warnings}
	var all []tomlfile.Value
	for _, s := range sheets {
		rows, err := s.readRows(document, defaults, cables.finishLink, warnings)
		if err != nil {
			return nil, err
		}
		all = append(all, rows...)
	}
	return all, nil
}

// checkLinkSheets wants both ends in each sheet, and applies the input limits before any row is kept.
func checkLinkSheets(sheets []*sheet, warnings *warningList) error {
	nodes := map[string]bool{}
	cables := 0
	for _, s := range sheets {
		for _, key := range []string{"from", "to"} {
			if !s.has(key) {
				return s.missingColumn(key)
			}
		}
		cables += s.table.MaxRows()
		if cables*linksPerCable > inputlimit.Links {
			return s.file.Errorf(0, "%w", inputlimit.Exceeded("links", inputlimit.Links))
		}
		err := s.table.Each(func(row text.Row) error {
			nodes[row.At(s.placeIn(row, "from"))] = true
			nodes[row.At(s.placeIn(row, "to"))] = true
			return checkCounts(len(nodes), 0, 0).asError()
		})
		if err != nil {
			return err
		}

		// A sheet without a header may begin with a cable between nodes called "a" and "b".
		if nodes[s.heading("from")] || nodes[s.heading("to")] {
			warnings.addf(s.file, s.table.HeaderLine(),
				"%q and %q were read as headings, though one is a node too", s.heading("from"), s.heading("to"))
		}
	}
	return nil
}
