package topo

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/inputlimit"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/internal/tomlfile"
	"github.com/tsnforge/tsnforge/internal/unit"
)

// flowRows returns the rows of some sheets as entries of a document's flows. The nodes that they name must be there.
func (r *tomlReader) flowRows(
	document tomlfile.Value, sheets []*sheet, warnings *warningList,
) ([]tomlfile.Value, error) {
	defaults := []keyDefault{
		{key: "size", value: fmt.Sprint(defaultSize)},
		{key: "period", value: unit.FormatDuration(defaultPeriod)},
		{key: "deadline", value: "the period"},
		{key: "queue", value: fmt.Sprint(DefaultQueue)},
	}
	finish := func(row sheetRow) error {
		row.fallBack("deadline", "transfer_time_class")
		row.fallBack("destination", addressKey)
		err := cmp.Or(r.finishEnds(row), finishInterval(row), finishUpdateTime(row), finishSamples(row))
		finishFrames(row)
		finishRelease(row)
		return err
	}

	var all []tomlfile.Value
	for _, s := range sheets {
		if len(all)+s.table.MaxRows() > inputlimit.Flows {
			return nil, s.file.Errorf(0, "%w", inputlimit.Exceeded("flows", inputlimit.Flows))
		}
		if err := checkFlowEnds(s); err != nil {
			return nil, err
		}
		rows, err := s.readRows(document, defaults, finish, warnings)
		if err != nil {
			return nil, err
		}
		all = append(all, rows...)
	}
	return all, nil
}

// checkFlowEnds wants a talker and a listener, or a route that gives them. It refuses listeners that go on in a column
// such as "listener 2", since a flow without them would look right.
func checkFlowEnds(s *sheet) error {
	for _, key := range []string{"talker", "listener"} {
		if !s.has(key) && !s.has("route") {
			return s.missingColumn(key)
		}
	}
	if !s.has("listener") {
		return nil
	}
	singular := strings.TrimRight(lettersAndDigits(s.heading("listener")), "s")
	for _, place := range s.unknownPlaces() {
		heading := s.table.Label(place)
		if strings.TrimRight(lettersAndDigits(heading), "0123456789") == singular {
			return s.errorf("unknown column %q; list them all in the column %q", heading, s.heading("listener"))
		}
	}
	return nil
}

// finishEnds makes lists of a row's listeners and route. A route gives the ends that the row lacks, and the ends are
// added to a route that names only the switches.
func (r *tomlReader) finishEnds(row sheetRow) error {
	var talker string
	var listeners []string
	var paths [][]string
	if row.has("talker") {
		talker = text.PlainID(fmt.Sprint(row.take("talker")))
	}
	if row.has("listener") {
		listeners = r.index.namesIn(fmt.Sprint(row.take("listener")))
	}
	if row.has("route") {
		paths = splitPaths(r.index.namesAlong(fmt.Sprint(row.take("route"))))
	}

	var derived []string
	if talker == "" && len(paths) > 0 {
		talker = paths[0][0]
		derived = append(derived, talker)
	}
	if listeners == nil {
		listeners = r.index.lastNodes(paths)
		derived = append(derived, listeners...)
	}
	if at := slices.IndexFunc(derived, r.isSwitch); at >= 0 {
		return fmt.Errorf("%s ends at the switch %q; give the row a talker and a listener, or the whole path",
			row.reader.heading("route"), derived[at])
	}
	switch {
	case talker == "":
		return emptyEnd(row, "talker")
	case len(listeners) == 0:
		return emptyEnd(row, "listener")
	case len(listeners) > inputlimit.Listeners:
		return inputlimit.Exceeded("listeners", inputlimit.Listeners)
	}

	row.values["talker"] = talker
	row.values["listener"] = asTOMLList(listeners)
	var route []any
	for _, path := range paths {
		route = append(route, asTOMLList(r.index.withEnds(path, talker, listeners)))
	}
	if route != nil {
		row.values["route"] = route
	}
	return nil
}

func (r *tomlReader) isSwitch(name string) bool {
	id, known := r.index.nodes[name]
	return known && r.net.Nodes[id].Switch
}

// emptyEnd returns the error for a row that gives neither a talker or listener, nor a route in its place.
func emptyEnd(row sheetRow, key string) error {
	if !row.reader.has(key) {
		key = "route"
	}
	return fmt.Errorf("%s is empty", row.reader.heading(key))
}

// splitPaths cuts the nodes of a cell such as "a > S > b; a > S > c" wherever the first one comes again.
func splitPaths(nodes []string) [][]string {
	var paths [][]string
	for _, node := range nodes {
		if node == nodes[0] {
			paths = append(paths, nil)
		}
		last := &paths[len(paths)-1]
		*last = append(*last, node)
	}
	return paths
}

// lastNodes returns where each path ends.
func (x *Index) lastNodes(paths [][]string) []string {
	var nodes []string
	for _, path := range paths {
		nodes = append(nodes, x.nodeOf(path[len(path)-1]))
	}
	return nodes
}

// withEnds completes a path by the talker, and by the listener if there is only one, unless it has them.
func (x *Index) withEnds(path []string, talker string, listeners []string) []string {
	if !slices.Contains(path, talker) {
		path = slices.Insert(path, 0, talker)
	}
	isListener := func(step string) bool { return x.nodeOf(step) == listeners[0] }
	if len(listeners) == 1 && !slices.ContainsFunc(path, isListener) {
		path = append(path, listeners[0])
	}
	return path
}

// finishInterval gives a row without a period the interval of 802.1Qcc, which is a fraction of a second.
func finishInterval(row sheetRow) error {
	const above, below = "interval_numerator", "interval_denominator"
	defer row.passOver(above, below)
	if row.has("period") || !row.has(above) && !row.has(below) {
		return nil
	}
	if !row.has(above) || !row.has(below) {
		return errors.New("an interval needs both a numerator and a denominator")
	}
	fraction := fmt.Sprintf("%d/%d", row.take(above), row.take(below))
	reading, err := unit.ReadPeriod(fraction, "s")
	if err != nil {
		return fmt.Errorf("the interval %s is no time", fraction)
	}
	period := periodValue(reading)
	if period.rounded {
		row.noteRounded(row.reader.placeIn(row.source, below), fraction, period.content)
	}
	row.values["period"] = period.content
	return nil
}

// finishUpdateTime gives a row without a period PROFINET's update time: its send clock times its reduction ratio.
func finishUpdateTime(row sheetRow) error {
	const clockTick = 31_250 * time.Nanosecond // the unit of a send clock factor
	const maxFactor = 1 << 16                  // PROFINET has 16 bits for the factor and for the ratio
	defer row.passOver("send_clock", "send_clock_factor", "reduction_ratio")
	if row.has("period") || !row.has("send_clock") && !row.has("send_clock_factor") {
		return nil
	}

	clock, hasClock := row.take("send_clock").(time.Duration)
	if !hasClock {
		factor, _ := row.take("send_clock_factor").(int64)
		if found := within("the send clock factor", factor, 1, maxFactor); found != nil {
			return found.err
		}
		clock = time.Duration(factor) * clockTick
	}
	ratio, hasRatio := row.take("reduction_ratio").(int64)
	if !hasRatio {
		ratio = 1
	}
	row.values["period"] = clock * time.Duration(ratio)
	return firstOf(
		within("the send clock", clock, 1, MaxTime),
		within("the reduction ratio", ratio, 1, maxFactor),
	).asError()
}

// finishRelease gives a row without a release its earliest and latest transmit offsets (802.1Qcc).
// The latest is the end of the period unless the row gives it.
func finishRelease(row sheetRow) {
	defer row.passOver("earliest", "latest")
	exact, hasPeriod := row.period()
	hasBothEnds := row.has("latest") || row.has("earliest") && hasPeriod
	if row.has("release") || !hasBothEnds {
		return
	}
	earliest, _ := row.take("earliest").(time.Duration)
	latest, hasLatest := row.take("latest").(time.Duration)
	if hasPeriod {
		period := exact.Span / time.Duration(exact.Count)
		if !hasLatest || latest == period || latest == exact.Nearest() {
			latest = period - 1 // an offset lies below the period
		}
	}
	row.values["release"] = []any{earliest, latest}
}

// asTOMLList returns names in the type that the TOML library has for a list.
func asTOMLList(names []string) []any {
	list := make([]any, len(names))
	for i, name := range names {
		list[i] = name
	}
	return list
}
