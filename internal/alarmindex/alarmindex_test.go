package alarmindex_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/alarmindex"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
)

func ring6() *postcard.Timetable {
	return testnet.Must(postcard.NewTimetable(testnet.Scheduled(testnet.Example("ring6")).Plan))
}

// alarmsOfAll returns an alarm of each listener for one frame, in order of time.
func alarmsOfAll(table *postcard.Timetable, seq postcard.Seq) []postcard.Alarm {
	var alarms []postcard.Alarm
	for id := range table.Points {
		if table.Points[id].IsListener() {
			alarms = append(alarms, postcard.Alarm{Point: postcard.PointID(id), Seq: seq})
		}
	}
	table.SortAlarms(alarms)
	return alarms
}

func TestAPatternIsOfTheFirstAlarmsWheneverTheyBegin(t *testing.T) {
	table := ring6()
	index := alarmindex.New(time.Second)
	alarms := alarmsOfAll(table, 0)
	pattern := index.PatternOf(table, alarms)

	if index.PatternOf(table, alarmsOfAll(table, 7)) != pattern {
		t.Error("the same alarms seven periods later have another pattern")
	}
	if index.PatternOf(table, alarms[:len(alarms)-1]) != pattern {
		t.Error("the last of many alarms counts")
	}
	if index.PatternOf(table, slices.Delete(slices.Clone(alarms), 2, 3)) == pattern {
		t.Error("the third alarm does not count")
	}

	twelfth := table.Raised(alarms[11])
	if index.IsWhole(table, alarms[:12], twelfth) || !index.IsWhole(table, alarms[:12], twelfth+1) {
		t.Error("a pattern must be whole just after its twelfth alarm")
	}
	end := table.Raised(alarms[0]) + time.Second
	if index.IsWhole(table, alarms[:2], end-1) || !index.IsWhole(table, alarms[:2], end) {
		t.Error("a pattern of few alarms must be whole at the end of its span")
	}
}

// Stored indexes hold patterns, so the hash must stay as it is.
func TestThePatternOfOneAlarmIsAsStored(t *testing.T) {
	table := ring6()
	const want = 0x9cb26b4f
	if got := alarmindex.New(time.Second).PatternOf(table, []postcard.Alarm{{Point: 3}}); got != want {
		t.Errorf("got %#x", got)
	}
}

func TestAStoredIndexFindsThePlacesOfAPattern(t *testing.T) {
	table := ring6()
	flow := alarmindex.Place{Group: alarmindex.FlowDelays}
	window := alarmindex.Place{Group: alarmindex.WindowFaults, Port: table.Points[0].Out, Entry: 1}
	built := alarmindex.New(time.Millisecond)
	built.Add(flow, []alarmindex.Pattern{9, 5, 9})
	built.Add(alarmindex.Place{Group: alarmindex.FlowFaults}, nil)
	built.Add(window, []alarmindex.Pattern{1 << 31, 9})

	index := testnet.Must(alarmindex.Parse(table, built.Span(), built.Bytes()))
	for pattern, want := range map[alarmindex.Pattern][]alarmindex.Place{
		5: {flow}, 9: {flow, window}, 1 << 31: {window}, 6: nil,
	} {
		if got := index.Find(pattern); !slices.Equal(got, want) {
			t.Errorf("pattern %d: got %v, want %v", pattern, got, want)
		}
	}
}

func TestParseRefusesWhatThePlanLacks(t *testing.T) {
	table := ring6()
	port := byte(table.Points[0].Out)
	listener := byte(slices.IndexFunc(table.Points, func(point postcard.Point) bool { return point.IsListener() }))
	for _, c := range []struct {
		stored []byte
		want   string
	}{
		{[]byte{0, 0, 0}, "cut short"},
		{[]byte{0, 0, 0, 1, 7, 7, 7}, "cut short"},
		{[]byte{0, 0, 0, 0xff, 0xff, 0xff, 0xff, 0x7f}, "cut short"},
		{[]byte{6, 0, 0, 0}, "the group 6 is unknown"},
		{[]byte{1, listener, 0, 0}, "no point at a switch"},
		{[]byte{1, 0xff, 0x7f, 0, 0}, "no point at a switch"},
		{[]byte{2, 127, 0, 0}, "no port that forwards"},
		{[]byte{0, 0, 0, 0, 5, port, 127, 0}, "place 1: the list of port"},
	} {
		_, err := alarmindex.Parse(table, time.Millisecond, c.stored)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v: got %v, want %q", c.stored, err, c.want)
		}
	}
}
