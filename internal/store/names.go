package store

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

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

// FileStems returns, for each name, one for a file that stays within its folder on any system.
func FileStems(names []string) []string {
	return Distinct(names, func(name string) string {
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
