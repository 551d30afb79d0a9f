package tomlfile

import (
	"iter"
	"slices"
	"strconv"
	"strings"
)

// Tokens yields comments, strings, bare words, and every other character but spaces.
func Tokens(document string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for at := 0; at < len(document); {
			if document[at] == ' ' || document[at] == '\t' {
				at++
				continue
			}
			token := document[at : at+tokenLength(document[at:])]
			at += len(token)
			if !yield(token) {
				return
			}
		}
	}
}

func endsWord(c byte) bool {
	switch c {
	case ' ', '\t', '\n', '[', ']', '{', '}', '.', ',', '=', '#', '"', '\'':
		return true
	}
	return false
}

func tokenLength(rest string) int {
	quote := rest[:1]
	switch {
	case quote == "#":
		comment, _, _ := strings.Cut(rest, "\n")
		return len(comment)
	case quote != `"` && quote != "'":
		length := 0
		for length < len(rest) && !endsWord(rest[length]) {
			length++
		}
		return max(length, 1)
	case len(rest) >= 3 && rest[1] == rest[0] && rest[2] == rest[0]:
		quote = rest[:3]
	}
	for at := len(quote); at < len(rest); at++ {
		if rest[at] == '\\' && quote[0] == '"' {
			at++
		} else if rest[at] == quote[0] && strings.HasPrefix(rest[at:], quote) && (len(quote) == 1 || !strings.HasPrefix(rest[at+1:], quote)) {
			return at + len(quote)
		}
	}
	return len(rest)
}

// lineFinder finds the line of each value in a well-formed document, by a path such as "flows.3.period".
// The TOML library cannot: it keeps one position for all the tables of an array.
type lineFinder struct {
	tokens []string
	line   int
	found  map[string]int
}

func linesOf(document string) map[string]int {
	s := lineFinder{tokens: slices.Collect(Tokens(document)), line: 1, found: map[string]int{}}
	table, counts := "", map[string]int{}
	for s.peek() != "" {
		if !s.skip("[") {
			s.assignment(table)
			continue
		}
		isArray := s.skip("[")
		table = s.key("", "]")
		if isArray {
			s.skip("]")
			counts[table]++
			table = childPath(table, strconv.Itoa(counts[table]-1))
			s.found[table] = s.line
		}
	}
	return s.found
}

func childPath(parent, name string) string {
	if parent == "" {
		return name
	}
	return parent + "." + name
}

// peek returns the next token that means something, or "" at the end.
func (s *lineFinder) peek() string {
	for ; len(s.tokens) > 0; s.tokens = s.tokens[1:] {
		if token := s.tokens[0]; token == "\n" {
			s.line++
		} else if token[0] != '#' {
			return token
		}
	}
	return ""
}

func (s *lineFinder) take() string {
	token := s.peek()
	if token != "" {
		s.line += strings.Count(token, "\n")
		s.tokens = s.tokens[1:]
	}
	return token
}

func (s *lineFinder) skip(token string) bool { return s.peek() == token && s.take() != "" }

// key reads a dotted key up to and including the token that ends it.
func (s *lineFinder) key(path, end string) string {
	for token := s.take(); token != end && token != ""; token = s.take() {
		if token == "." {
			continue
		}
		if path = childPath(path, strings.Trim(token, `"'`)); s.found[path] == 0 {
			s.found[path] = s.line
		}
	}
	return path
}

func (s *lineFinder) assignment(table string) { s.value(s.key(table, "=")) }

func (s *lineFinder) value(path string) {
	switch s.take() {
	case "[":
		for i := 0; s.peek() != "" && !s.skip("]"); i++ {
			item := childPath(path, strconv.Itoa(i))
			s.found[item] = s.line
			s.value(item)
			s.skip(",")
		}
	case "{":
		for s.peek() != "" && !s.skip("}") {
			s.assignment(path)
			s.skip(",")
		}
	default: // a number or a date may be several tokens
		for len(s.tokens) > 0 && !strings.ContainsAny(s.tokens[0][:1], ",]}#\n") {
			s.tokens = s.tokens[1:]
		}
	}
}
