// Package alarmlist is how campaigns and priors store alarms: as pairs of a point and a frame.
package alarmlist

import (
	"errors"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Pairs returns the stored form.
func Pairs(alarms []postcard.Alarm) (pairs [][2]int64) {
	for _, alarm := range alarms {
		pairs = append(pairs, [2]int64{int64(alarm.Point), int64(alarm.Seq)})
	}
	return pairs
}

// Read returns the alarms, earliest deadline first.
func Read(table *postcard.Timetable, pairs [][2]int64) (alarms []postcard.Alarm, err error) {
	const longestCase = 100 * topo.MaxTime
	for _, pair := range pairs {
		point, seq := pair[0], pair[1]
		if point < 0 || point >= int64(len(table.Points)) || !table.Points[point].IsListener() || seq < 0 || seq > int64(longestCase/table.Points[point].Period) {
			return nil, errors.New("each of the alarms must be a listener's point and the number of a frame")
		}
		alarms = append(alarms, postcard.Alarm{Point: postcard.PointID(point), Seq: postcard.Seq(seq)})
	}
	table.SortAlarms(alarms)
	return alarms, nil
}
