package store

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Distinct returns each name as safe makes it. Those that would then be equal, letter case aside, get _2, _3 and so on.
// A name that safe leaves as it is has the first claim.
func Distinct(names []string, safe func(string) string) []string {
	distinct := make([]string, len(names))
	taken := map[string]bool{}
	copies := map[string]int{} // how many numbers have been tried for a stem
	claim := func(stem string) string {
		key := strings.ToLower(stem)
		name := stem
		for taken[strings.ToLower(name)] {
			copies[key]++
			name = fmt.Sprintf("%s_%d", stem, copies[key]+1)
		}
		taken[strings.ToLower(name)] = true
		return name
	}

	for i, name := range names {
		if safe(name) == name {
			distinct[i] = claim(name)
		}
	}
	for i, name := range names {
		if stem := safe(name); stem != name {
			distinct[i] = claim(stem)
		}
	}
	return distinct
}

// FileStems returns, for each name, a distinct one for a file that stays within its folder on any system.
func FileStems(names []string) []string { return Distinct(names, fileStem) }

// CableName returns what the files of a cable are called, given the name that its two nodes make, and its number among
// the cables between them, which is zero for the first. The word keeps the number from passing for that of a series.
func CableName(ends string, cable int) string {
	if cable == 0 {
		return ends
	}
	return ends + "-cable" + strconv.Itoa(cable)
}

func fileStem(name string) string {
	const maxRunes = 50 // of up to four bytes each, which leaves room within the usual limit of 255
	runes := []rune(name)
	runes = runes[:min(len(runes), maxRunes)]
	for i, r := range runes {
		isInside := i > 0 && i < len(runes)-1
		isSafe := unicode.IsLetter(r) || unicode.IsDigit(r) || isInside && (r == '-' || r == '.')
		if !isSafe {
			runes[i] = '_'
		}
	}

	stem := string(runes)
	if isWindowsDevice(stem) {
		return "_" + stem
	}
	return stem
}

// isWindowsDevice reports whether Windows would take a name such as "com1.txt" for a device.
func isWindowsDevice(name string) bool {
	base, _, _ := strings.Cut(strings.ToLower(name), ".")
	base = strings.TrimRight(base, "0123456789")
	return slices.Contains([]string{"con", "prn", "aux", "nul", "com", "lpt"}, base)
}
