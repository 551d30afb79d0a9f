package topo

import (
	"fmt"
	"slices"

	"github.com/tsnforge/tsnforge/internal/text"
)

// sheetCables tells of each row of links whether it is the way back of an earlier row, or a cable of its own.
type sheetCables struct {
	// counts holds how many cables join two nodes so far, by their names in ascending order.
	counts map[[2]string]int
	// unpaired holds the rows that no row for the way back has followed yet, by the names of their sender and receiver.
	unpaired map[[2]string][]sheetCable

	warnings  *warningList
	hasWarned bool
}

// A sheetCable is a row of links.
type sheetCable struct {
	values map[string]any
	// fromPort and toPort are empty where the row does not name them.
	fromPort, toPort string
}

// mirrors reports whether two rows for opposite directions name the same ports, as far as both name any.
func (c sheetCable) mirrors(back sheetCable) bool {
	agree := func(a, b string) bool { return a == "" || b == "" || a == b }
	return agree(c.fromPort, back.toPort) && agree(c.toPort, back.fromPort)
}

// finishLink turns a row's values into those of a scenario's link.
func (c *sheetCables) finishLink(row sheetRow) error {
	for _, key := range []string{"from", "to"} {
		if !row.has(key) {
			return fmt.Errorf("%s is empty", row.reader.heading(key))
		}
	}
	from := text.PlainID(fmt.Sprint(row.take("from")))
	to := text.PlainID(fmt.Sprint(row.take("to")))
	cable := sheetCable{values: row.values}
	cable.fromPort, _ = row.take("from_interface").(string)
	cable.toPort, _ = row.take("to_interface").(string)
	row.values["between"] = []any{from, to}
	row.values["interfaces"] = []any{cable.fromPort, cable.toPort}
	row.fallBack("propagation", "cable_length")

	if back := [2]string{to, from}; len(c.unpaired[back]) > 0 {
		c.pair(row, cable, back)
		return nil
	}
	return c.add(row, cable, from, to)
}

// pair makes a row the way back of an unpaired one: of that with the same ports, or else of the first.
func (c *sheetCables) pair(row sheetRow, cable sheetCable, back [2]string) {
	at := slices.IndexFunc(c.unpaired[back], cable.mirrors)
	if at < 0 {
		at = 0
		c.warnOnce(row, "this row is taken for the way back from %s to %s, though it names other ports; "+
			"for a further cable, give the two nodes in the same order", back[1], back[0])
	}
	forward := c.unpaired[back][at]
	c.unpaired[back] = slices.Delete(c.unpaired[back], at, at+1)

	forward.values["one_way"] = true
	cable.values["one_way"] = true
	cable.values["cable"] = forward.values["cable"]
}

// add makes a row the next cable between its nodes.
func (c *sheetCables) add(row sheetRow, cable sheetCable, from, to string) error {
	nodes := [2]string{min(from, to), max(from, to)}
	c.counts[nodes]++
	number := c.counts[nodes]
	if number > maxCable {
		return fmt.Errorf("more than %d cables join %s and %s", maxCable, from, to)
	}
	cable.values["cable"] = int64(number)
	direction := [2]string{from, to}
	c.unpaired[direction] = append(c.unpaired[direction], cable)

	if number > 1 && cable.fromPort == "" && cable.toPort == "" {
		c.warnOnce(row, "this row repeats the link from %s to %s, and is taken for a further cable; "+
			`remove it, or name its ports in the columns "from port" and "to port"`, from, to)
	}
	return nil
}

// warnOnce adds a warning for the first doubtful row only, since a sheet that has one mostly has many.
func (c *sheetCables) warnOnce(row sheetRow, format string, args ...any) {
	if !c.hasWarned {
		c.warnings.addf(row.reader.file, row.source.Line, format+"; later rows are read alike", args...)
	}
	c.hasWarned = true
}
