package topo

import (
	"strings"

	"github.com/tsnforge/tsnforge/internal/bounds"
	"github.com/tsnforge/tsnforge/internal/text"
)

// screenTOML applies the limits before the TOML library runs, whose time and memory grow steeply with a document.
func screenTOML(file text.File) error {
	const mostTokens = 30 * bounds.Flows
	depth, dots, line, tokens, key, previous := 0, 0, 1, 0, "", ""
	items := map[string]int{}
	for token := range tomlTokens(file.Text) {
		switch token {
		case "[", "{":
			depth++
		case "]", "}":
			if depth--; depth == 1 && isListed(previous) { // the end of [[flows]]
				key = previous
				items[key]++
			}
		case "=":
			if depth == 0 {
				key = previous
			}
		case ".":
			dots++
		case ",":
			if dots = 0; depth == 1 && isListed(key) {
				items[key]++
			}
		case "\n":
			dots = 0
		}
		var err error
		switch tokens++; {
		case depth > bounds.Nesting || dots > bounds.Nesting:
			err = bounds.TooDeep()
		case tokens > mostTokens:
			err = bounds.Exceeded("words and signs", mostTokens)
		case depth == 1 && (token == "," || token == "]"):
			_, err = tooMany(items["switches"]+items["devices"], items["links"]*(bounds.Links/mostCables), items["flows"]+items["traffic"])
		}
		if err != nil {
			return file.Errorf(line, "%w", err)
		}
		line, previous = line+strings.Count(token, "\n"), token
	}
	return nil
}

func isListed(key string) bool {
	return key == "switches" || key == "devices" || key == "links" || key == "flows" || key == "traffic"
}
