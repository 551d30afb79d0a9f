// Package postcard is the telemetry of TSNCard (Wang et al., "Enabling Network Diagnostics in Time-Sensitive
// Networking: Protocol, Algorithm, and Hardware", section IV-A): the timestamps that nodes report, the alarms that
// listeners raise, and the ways in which both can differ from a plan.
//
// To begin, make the timetable of a plan, read a log, and judge its postcards:
//
//	table, err := postcard.NewTimetable(plan)
//	log, err := postcard.LoadLog(table, "log.csv", nil)
//	ingress, egress := table.Points[card.Point].Classify(card, table.Tolerance()) // for a card of log.At
//
// A [Point] is a place that reports one flow's frames: a switch's egress port, or a listener. A [Timetable] has all
// points of a plan, with their planned times. A [Postcard] reports one frame at one point, and a [Misbehaviour] says
// how it differs from the plan. An [Alarm] reports a frame that missed its deadline.
//
// A [Source] answers a [Request] with postcards. It is all that a diagnoser sees of a network. The simulator is one, a
// running network is a [Live] one, and a [Log] is one made of recorded postcards. [LoadLog] and [ReadLog] read a log in
// CSV, and [SaveLog] and [WriteLog] write one.
//
// A [Row] of a log that lacks a time, or lies off its flow's route, is no postcard. The log keeps what it shows as a
// [Sighting] or two. [NewLogOfRows], [Log.Rows], [SaveRows] and [WriteRows] handle rows of either sort.
//
// Times count from the plan's base time, at which the first cycle of every gate control list begins.
package postcard
