package pict

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// A scanner walks through a file. Its line is that of the last thing that it took.
type scanner struct {
	rest string
	line int
}

// skipSpace passes over comments too.
func (s *scanner) skipSpace() {
	for {
		rest := strings.TrimLeftFunc(s.rest, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) || r == '\ufeff' })
		s.line, s.rest = s.line+strings.Count(s.rest[:len(s.rest)-len(rest)], "\n"), rest
		if !strings.HasPrefix(rest, "#") {
			return
		}
		s.takeLine()
	}
}

func (s *scanner) takeLine() string {
	line, _, _ := strings.Cut(s.rest, "\n")
	s.rest = s.rest[len(line):]
	return line
}

// take passes over the next word or sign if it is this one, in any case. As in PICT, no space need follow.
func (s *scanner) take(token string) bool {
	ahead := *s
	ahead.skipSpace()
	if len(ahead.rest) < len(token) || !strings.EqualFold(ahead.rest[:len(token)], token) {
		return false
	}
	s.rest, s.line = ahead.rest[len(token):], ahead.line
	return true
}

func (s *scanner) want(token string) error {
	if s.take(token) {
		return nil
	}
	return s.expected(fmt.Sprintf("%q", token))
}

func (s *scanner) expected(what string) error {
	ahead := *s
	ahead.skipSpace()
	if ahead.rest == "" {
		return fmt.Errorf("expected %s, but the file ends", what)
	}
	return fmt.Errorf("expected %s before %.24q", what, ahead.takeLine())
}

// until returns the text up to a closing sign on the same line, and passes over both. A backslash escapes itself, " and ].
func (s *scanner) until(closing byte) (string, error) {
	var content strings.Builder
	for i := 0; i < len(s.rest) && s.rest[i] != '\n'; i++ {
		if s.rest[i] == closing {
			s.rest = s.rest[i+1:]
			return content.String(), nil
		}
		if s.rest[i] == '\\' && i+1 < len(s.rest) && strings.IndexByte(`\"]`, s.rest[i+1]) >= 0 {
			i++
		}
		content.WriteByte(s.rest[i])
	}
	return "", fmt.Errorf("the line lacks a closing %c", closing)
}

// number takes the longest number that comes next.
func (s *scanner) number() (float64, bool) {
	const longest = 64
	ahead := *s
	ahead.skipSpace()
	word := ahead.rest[:min(len(ahead.rest), longest)]
	if end := strings.IndexAny(word, " \t\n;,)}"); end >= 0 {
		word = word[:end]
	}
	for ; word != ""; word = word[:len(word)-1] {
		if number, ok := Number(word); ok {
			s.rest, s.line = ahead.rest[len(word):], ahead.line
			return number, true
		}
	}
	return 0, false
}

// atConstraint tells a constraint from a factor whose name starts like one, such as "IF speed" or "(old) mode".
func (s *scanner) atConstraint() bool {
	head := s.rest
	if end := strings.IndexAny(head, "[:\n"); end >= 0 {
		if head[end] == ':' {
			return false
		}
		head = head[:end]
	}
	opening := strings.ToUpper(head[:len(head)-len(strings.TrimLeftFunc(head, unicode.IsLetter))])
	return head == "" || head[0] == '(' || slices.Contains([]string{"IF", "NOT", "IFNOT", "ISNEGATIVE", "ISPOSITIVE"}, opening)
}
