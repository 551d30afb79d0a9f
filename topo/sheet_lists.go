package topo

import (
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
)

const (
	// listPunctuation is what people put between and around the nodes of a list or a path.
	listPunctuation = ",;|>→[]\n"
	// doubtfulPunctuation may as well be a part of a name.
	doubtfulPunctuation = " /+&"
	// quotesAndBrackets may stand around a name or a list.
	quotesAndBrackets = `(){}'"`
)

// namesIn finds the nodes that a cell lists. A name may itself hold spaces or punctuation, so a cell is cut only if it
// is no name, and at doubtful punctuation only if all the pieces are names.
func (x *Index) namesIn(cell string) []string {
	cell = strings.TrimSpace(cell)
	if x.hasNode(x.nodeOf(cell)) {
		return []string{cell}
	}
	bare := strings.Trim(cell, quotesAndBrackets)
	if x.hasNode(x.nodeOf(bare)) {
		return []string{bare}
	}

	if strings.ContainsAny(cell, listPunctuation) {
		for _, arrow := range []string{"-->", "->", "=>"} {
			cell = strings.ReplaceAll(cell, arrow, ">")
		}
		return x.namesInPieces(cell, listPunctuation)
	}
	for _, separators := range []string{" ", doubtfulPunctuation} {
		if !strings.ContainsAny(bare, separators) {
			continue
		}
		if names := x.namesInPieces(bare, separators); x.areNodes(names) {
			return names
		}
	}
	return []string{text.PlainID(cell)}
}

// namesAlong is namesIn for a path, which may also be written "a - S - b". Among listeners, a dash may mean a range.
func (x *Index) namesAlong(cell string) []string {
	names := x.namesIn(cell)
	for _, dash := range []string{" - ", "–", "-"} {
		if x.areNodes(names) {
			break
		}
		if cut := x.namesIn(strings.ReplaceAll(cell, dash, ">")); x.areNodes(cut) {
			return cut
		}
	}
	return names
}

func (x *Index) areNodes(names []string) bool {
	isUnknown := func(name string) bool { return !x.hasNode(x.nodeOf(name)) }
	return len(names) > 0 && !slices.ContainsFunc(names, isUnknown)
}

func (x *Index) namesInPieces(cell, separators string) []string {
	isSeparator := func(r rune) bool { return strings.ContainsRune(separators, r) }
	var names []string
	for piece := range strings.FieldsFuncSeq(cell, isSeparator) {
		if strings.TrimSpace(piece) != "" {
			names = append(names, x.namesIn(piece)...)
		}
	}
	return names
}
