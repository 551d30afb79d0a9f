package text

import (
	"fmt"
	"strings"
)

// Some lists up to most names, and counts the rest: "a, b and 3 more".
func Some(names []string, most int) string {
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
