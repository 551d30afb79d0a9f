package sdn

import (
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/internal/text"
)

func (m *Model) actionName(a action) string {
	return [...]string{forward: m.ports[a.port].name, drop: "drop", askController: "controller"}[a.verb]
}

func (m *Model) frameName(mv move) string {
	return fmt.Sprintf("%s #%d (%s)", m.generators[mv.generator].flow, int(mv.frame)+1, m.classes[mv.class].name)
}

// HasClass reports whether a name is that of a class. Flows and ports have other names than classes.
func (m *Model) HasClass(name string) bool { return slices.Contains(m.classNames(), name) }

func (m *Model) checkMatch(picked match) (err error) {
	if picked.flow != "" {
		_, err = indexOf("flow", picked.flow, m.flows)
	}
	if picked.class != "" && err == nil {
		_, err = indexOf("class", picked.class, m.classNames())
	}
	return err
}

func indexOf(what, name string, names []string) (int, error) {
	if i := slices.Index(names, name); i >= 0 {
		return i, nil
	}
	return 0, text.Unknown(what, name, names)
}

func (m *Model) classNames() (names []string) {
	for _, c := range m.classes {
		names = append(names, c.name)
	}
	return names
}

func (m *Model) portNames() (names []string) {
	for i := range m.ports {
		names = append(names, m.ports[i].name)
	}
	return names
}
