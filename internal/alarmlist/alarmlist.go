// Package alarmlist is how campaigns and priors store alarms: each as a pair of a listener's point and the number of a
// frame. Whether and when the frame arrived is not stored. It also counts the listeners behind some alarms.
package alarmlist

import (
	"errors"
	"slices"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// latestAlarm is an arbitrary bound, far beyond the end of any case. It keeps a frame's time from overflowing.
const latestAlarm = 100 * topo.MaxTime

// Pairs returns the stored form of some alarms.
func Pairs(alarms []postcard.Alarm) [][2]int64 {
	var pairs [][2]int64
	for _, alarm := range alarms {
		pairs = append(pairs, [2]int64{int64(alarm.Point), int64(alarm.Seq)})
	}
	return pairs
}

// Read returns the alarms that some pairs stand for, earliest deadline first.
func Read(table *postcard.Timetable, pairs [][2]int64) ([]postcard.Alarm, error) {
	alarms := slices.Grow([]postcard.Alarm(nil), len(pairs))
	for _, pair := range pairs {
		point, seq := pair[0], pair[1]
		if !isListener(table, point) || !isFrame(&table.Points[point], seq) {
			return nil, errors.New("each of the alarms must be a listener's point and the number of a frame")
		}
		alarms = append(alarms, postcard.Alarm{Point: postcard.PointID(point), Seq: postcard.Seq(seq)})
	}
	table.SortAlarms(alarms)
	return alarms, nil
}

func isListener(table *postcard.Timetable, point int64) bool {
	return point >= 0 && point < int64(len(table.Points)) && table.Points[point].IsListener()
}

func isFrame(point *postcard.Point, seq int64) bool {
	return seq >= 0 && seq <= int64(latestAlarm/point.Period)
}
