package alarmindex

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// An index of a large plan has some hundred thousand places, so it is stored as bytes. docs/files.md has their layout.

// patternBytes is the size of a stored pattern.
const patternBytes = 4

var errCutShort = errors.New("it is cut short")

// Bytes returns the stored form of the places and their patterns.
func (x *Index) Bytes() []byte {
	var stored []byte
	begin := 0
	for i, place := range x.places {
		patterns := x.patterns[begin:x.ends[i]]
		begin = x.ends[i]

		where := int(place.Port)
		if place.Group.isOfPoint() {
			where = int(place.Point)
		}
		for _, number := range [...]int{int(place.Group), where, place.Entry, len(patterns)} {
			stored = binary.AppendUvarint(stored, uint64(number))
		}
		for _, pattern := range patterns {
			stored = binary.LittleEndian.AppendUint32(stored, uint32(pattern))
		}
	}
	return stored
}

func (g Group) isOfPoint() bool { return g == FlowFaults || g == FlowDelays }

// Parse reads what [Index.Bytes] has returned, and checks that the timetable's plan has each place.
func Parse(table *postcard.Timetable, span time.Duration, stored []byte) (*Index, error) {
	x := New(span)
	x.patterns = make([]Pattern, 0, len(stored)/patternBytes)
	for len(stored) > 0 {
		var err error
		if stored, err = x.parsePlace(table, stored); err != nil {
			return nil, fmt.Errorf("place %d: %w", len(x.places), err)
		}
	}
	return x, nil
}

// parsePlace adds the first place of some bytes, and returns those that follow it.
func (x *Index) parsePlace(table *postcard.Timetable, stored []byte) (rest []byte, err error) {
	var group, where, entry, count uint64
	for _, number := range [...]*uint64{&group, &where, &entry, &count} {
		value, size := binary.Uvarint(stored)
		if size <= 0 {
			return nil, errCutShort
		}
		*number = value
		stored = stored[size:]
	}
	place, err := placeIn(table, group, where, entry)
	if err != nil {
		return nil, err
	}
	if count > uint64(len(stored)/patternBytes) {
		return nil, errCutShort
	}

	for range count {
		x.patterns = append(x.patterns, Pattern(binary.LittleEndian.Uint32(stored)))
		stored = stored[patternBytes:]
	}
	x.places = append(x.places, place)
	x.ends = append(x.ends, len(x.patterns))
	return stored, nil
}

// placeIn returns the place that some stored numbers stand for, or an error if the plan has none such.
func placeIn(table *postcard.Timetable, group, where, entry uint64) (Place, error) {
	if group > uint64(Rearrangements) {
		return Place{}, fmt.Errorf("the group %d is unknown", group)
	}
	place := Place{Group: Group(group)}
	if place.Group.isOfPoint() {
		if where >= uint64(len(table.Points)) || table.Points[where].IsListener() {
			return Place{}, fmt.Errorf("%d is no point at a switch", where)
		}
		place.Point = postcard.PointID(where)
		return place, nil
	}

	lists := table.Plan.Gates
	if where >= uint64(len(lists)) || len(table.AtPort(topo.LinkID(where))) == 0 {
		return Place{}, fmt.Errorf("%d is no port that forwards a flow", where)
	}
	place.Port = topo.LinkID(where)
	if place.Group == PortFaults || place.Group == PortShifts {
		return place, nil
	}
	if entry >= uint64(len(lists[where])) {
		return Place{}, fmt.Errorf("the list of port %d has no entry %d", where, entry)
	}
	place.Entry = int(entry)
	return place, nil
}
