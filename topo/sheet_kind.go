package topo

import (
	"cmp"
	"slices"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/tomlfile"
)

// Links and flows both have two ends, which people call alike. So a table is told for one or the other by all of its
// columns, and where those leave a scenario without links or without flows, by the other tables.

// A sheetTable is a table of a spreadsheet, in both of the ways in which it could be read.
type sheetTable struct {
	path    string // of the file or the workbook
	asFlows *sheet
	asLinks *sheet
	kind    sheetKind
}

type sheetKind int

const (
	undecidedKind sheetKind = iota
	flowsKind
	linksKind
)

// sortedSheets are a scenario's tables, each read in the right way.
type sortedSheets struct {
	links, flows []*sheet
	flowsPath    string // of the first sheet of flows
}

// leaning returns how many more of the columns make sense for flows than for links. A name or an address makes
// sense for both.
func (t *sheetTable) leaning() int { return t.asFlows.countSensible() - t.asLinks.countSensible() }

// countSensible counts the columns whose headings are known, with a unit that fits.
func (s *sheet) countSensible() int {
	count := 0
	for place, found := range s.readings {
		if found.column == nil || s.misfits[place] != "" {
			continue
		}
		if found.column.key == "name" || found.column.key == addressKey {
			continue
		}
		if !found.hasStrangeUnit || !found.column.measure.isNumber() {
			count++
		}
	}
	return count
}

func (t *sheetTable) canBeFlows() bool {
	return t.asFlows.has("talker") && t.asFlows.has("listener") || t.asFlows.has("route")
}

// canBeLinks wants both ends, and nothing that only a flow has for certain.
func (t *sheetTable) canBeLinks() bool {
	hasTiming := t.asFlows.has("period") || t.asFlows.has("deadline")
	return t.asLinks.has("from") && t.asLinks.has("to") && !hasTiming
}

func (t *sheetTable) canBeEither() bool { return t.canBeFlows() && t.canBeLinks() }

// kindByColumns returns what the table's own columns make it.
func (t *sheetTable) kindByColumns() sheetKind {
	switch {
	case t.canBeFlows() && !t.canBeLinks():
		return flowsKind
	case t.canBeLinks() && !t.canBeFlows():
		return linksKind
	case t.leaning() > 0:
		return flowsKind
	case t.leaning() < 0:
		return linksKind
	}
	return undecidedKind
}

// nodes returns the names in the table's two columns of ends. It must be able to be links. Past the limit on
// nodes, it stops.
func (t *sheetTable) nodes() map[string]bool {
	nodes := map[string]bool{}
	s := t.asLinks
	_ = s.table.Each(func(row text.Row) error { // an error comes again when the rows are read
		nodes[row.At(s.placeIn(row, "from"))] = true
		nodes[row.At(s.placeIn(row, "to"))] = true
		return checkCounts(len(nodes), 0, 0).asError()
	})
	return nodes
}

// sortSheets tells each table for links or for flows. It warns of each that it had to guess.
func (o *ownFiles) sortSheets(document tomlfile.Value, warnings *warningList) (sortedSheets, error) {
	for _, t := range o.tables {
		t.kind = t.kindByColumns()
	}
	tomlHasFlows := len(document.Get("flows").Items())+len(document.Get("traffic").Items()) > 0
	tomlHasLinks := len(document.Get("links").Items()) > 0
	if !tomlHasFlows && !tomlHasLinks && len(o.tables) == 2 {
		sortPairByNodes(o.tables[0], o.tables[1], warnings)
		sortPairByNodes(o.tables[1], o.tables[0], warnings)
	}
	if !tomlHasFlows && o.count(flowsKind) == 0 {
		if err := o.chooseFlows(tomlHasLinks, warnings); err != nil {
			return sortedSheets{}, err
		}
	}
	if !tomlHasLinks && o.count(linksKind) == 0 {
		o.chooseLinks(tomlHasFlows, warnings)
	}

	var sorted sortedSheets
	for _, t := range o.tables {
		if t.kind == undecidedKind {
			t.guess(warnings)
		}
		if t.kind == linksKind {
			sorted.links = append(sorted.links, t.asLinks)
			continue
		}
		sorted.flows = append(sorted.flows, t.asFlows)
		sorted.flowsPath = cmp.Or(sorted.flowsPath, t.path)
	}
	return sorted, o.checkBothAreThere(sorted)
}

// sortPairByNodes takes a scenario's only two tables for its links and its flows, whatever their other columns, if both
// could be either and the first has all the nodes of the second and more. The other way round, flows would have no
// route.
func sortPairByNodes(links, flows *sheetTable, warnings *warningList) {
	if !links.canBeEither() || !flows.canBeEither() {
		return
	}
	linked, ends := links.nodes(), flows.nodes()
	for node := range ends {
		if !linked[node] {
			return
		}
	}
	if len(linked) == len(ends) {
		return
	}

	if links.kind == flowsKind {
		links.warnOfGuess("links, since it has more nodes than the other", warnings)
	}
	if flows.kind == linksKind {
		flows.warnOfGuess("flows, since it has fewer nodes than the other", warnings)
	}
	links.kind = linksKind
	flows.kind = flowsKind
}

func (o *ownFiles) count(kind sheetKind) int {
	count := 0
	for _, t := range o.tables {
		if t.kind == kind {
			count++
		}
	}
	return count
}

// chooseFlows finds the flows of a scenario in which no table looks like flows by itself. Of the tables that could be,
// it takes the one that looks least like links, and then the one with the fewest nodes, since flows leave out switches.
func (o *ownFiles) chooseFlows(tomlHasLinks bool, warnings *warningList) error {
	isLinksForCertain := func(t *sheetTable) bool { return !t.canBeEither() || t.leaning() < -1 }
	candidates := slices.DeleteFunc(slices.Clone(o.tables), isLinksForCertain)
	leavesNoLinks := len(o.tables) == 1 && !tomlHasLinks
	if len(candidates) == 0 || leavesNoLinks {
		return nil
	}

	nodeCounts := map[*sheetTable]int{}
	for _, t := range candidates {
		nodeCounts[t] = len(t.nodes())
	}
	likelierFirst := func(a, b *sheetTable) int {
		return cmp.Or(cmp.Compare(b.leaning(), a.leaning()), cmp.Compare(nodeCounts[a], nodeCounts[b]))
	}
	slices.SortStableFunc(candidates, likelierFirst)
	best := candidates[0]
	if len(candidates) > 1 && likelierFirst(best, candidates[1]) == 0 {
		return best.asFlows.errorf("cannot tell whether this or %s holds the flows, by the headings %s; "+
			"call the ends of the flows \"talker\" and \"listener\"",
			candidates[1].asFlows.file.Name, listHeadings(best.asFlows.table))
	}
	if best.kind == linksKind {
		best.warnOfGuess("flows, since the scenario has no others", warnings)
	}
	best.kind = flowsKind
	return nil
}

// chooseLinks finds the links of a scenario in which no table looks like links by itself: all that are undecided, or
// else the one that looks least like flows, if that leaves some flows.
func (o *ownFiles) chooseLinks(tomlHasFlows bool, warnings *warningList) {
	var best *sheetTable
	for _, t := range o.tables {
		if t.kind == undecidedKind {
			t.kind = linksKind
		}
		if t.canBeLinks() && (best == nil || t.leaning() < best.leaning()) {
			best = t
		}
	}
	leavesFlows := tomlHasFlows || o.count(flowsKind) > 1
	if o.count(linksKind) == 0 && best != nil && leavesFlows {
		best.kind = linksKind
		best.warnOfGuess("links, since the scenario has no others", warnings)
	}
}

// guess decides for a table that could be either, in a scenario that has both links and flows elsewhere.
func (t *sheetTable) guess(warnings *warningList) {
	if t.asFlows.has("size") {
		t.kind = flowsKind
		t.warnOfGuess("flows, though it could be links", warnings)
		return
	}
	t.kind = linksKind
	t.warnOfGuess("links, though it could be flows", warnings)
}

func (t *sheetTable) warnOfGuess(takenFor string, warnings *warningList) {
	s := t.asFlows
	warnings.addf(s.file, s.table.HeaderLine(), "the sheet with the headings %s was taken for %s",
		listHeadings(s.table), takenFor)
}

// checkBothAreThere refuses sheets alone that lack links or flows. With a TOML file, its reader does.
func (o *ownFiles) checkBothAreThere(sorted sortedSheets) error {
	switch {
	case o.toml != nil:
		return nil
	case len(sorted.links) == 0:
		s := sorted.flows[0]
		return o.withSkipped(s.file.Errorf(0, "found no network to go with these flows; add a TOML file or a sheet of "+
			"links (this one has the headings %s)", listHeadings(s.table)))
	case len(sorted.flows) == 0:
		s := sorted.links[0]
		return o.withSkipped(s.file.Errorf(0, "there are no flows to go with these links; add a TOML file or a "+
			"sheet of flows (this one has the headings %s)", listHeadings(s.table)))
	}
	return nil
}
