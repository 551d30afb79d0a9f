package live

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/coverage"
	"github.com/tsnforge/tsnforge/postcard"
)

// Recording is a [Feed] from a log. It can be asked for any time that it holds, in any order.
type Recording struct {
	log    *postcard.Log
	span   Span
	alarms []postcard.Alarm
	// isCertain says at which points the log is known to be whole. At the others its coverage decides.
	isCertain func(postcard.PointID) bool
	coverage  *coverage.Coverage
}

// NewRecording returns a feed of the log's longest stretch without a break. The function isCertain says at which points
// the log is known to have been taken throughout. Of the other points it answers only for times that the log covers.
func NewRecording(table *postcard.Timetable, log *postcard.Log, isCertain func(postcard.PointID) bool) *Recording {
	var start, end time.Duration
	for _, stretch := range log.Stretches() {
		// Once the talkers have stopped, silence means nothing.
		usableTo := stretch.ReceivedTo
		if stretch.SentTo > stretch.From {
			usableTo = min(usableTo, stretch.SentTo)
		}
		if usableTo-stretch.From > end-start {
			start, end = stretch.From, usableTo
		}
	}
	covered := coverage.Of(table, log)
	alarms, _ := covered.Alarms()
	return &Recording{
		log:       log,
		span:      Span{Now: end, Since: start, Settled: end, Recording: true},
		alarms:    alarms,
		isCertain: isCertain,
		coverage:  covered,
	}
}

// Join does nothing, since a recording has its own time.
func (*Recording) Join(time.Duration) {}

// Arm does nothing, since the log already has every postcard.
func (*Recording) Arm(postcard.Request) {}

// Span returns the stretch of the log that is used. It never changes.
func (r *Recording) Span() Span { return r.span }

// Sees is true of every point. Whether it was recorded depends on the time, and so [Recording.Cards] says.
func (*Recording) Sees(postcard.PointID) bool { return true }

// Alarms returns all alarms that the log shows.
func (r *Recording) Alarms() []postcard.Alarm { return r.alarms }

// Cards answers a request from the log. The answer is not complete if a frame may have passed unrecorded.
func (r *Recording) Cards(request postcard.Request) (cards []postcard.Postcard, complete bool) {
	isBlind := func(id postcard.PointID) bool {
		return !r.isCertain(id) && !r.coverage.Sees(id, request.From, request.To)
	}
	return r.log.During(request), !slices.ContainsFunc(request.Points, isBlind)
}
