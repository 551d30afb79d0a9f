package rounds

import (
	"slices"

	"github.com/tsnforge/tsnforge/internal/coverage"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/postcard"
)

// A playback presents a log as a live source. It puts a round off past a break in the log, and leaves out the points
// that were not being recorded, as live nodes do that cannot watch.
type playback struct {
	*postcard.Log
	table     *postcard.Timetable
	coverage  *coverage.Coverage
	stretches []postcard.Stretch
	alarms    []postcard.Alarm
	// hearsAll says that no listener's alarm can be missing from alarms.
	hearsAll bool
}

func newPlayback(table *postcard.Timetable, log *postcard.Log) *playback {
	p := &playback{Log: log, table: table, coverage: coverage.Of(table, log), stretches: log.Stretches()}
	p.alarms, p.hearsAll = p.coverage.Alarms()
	return p
}

// Alarms returns all alarms of the log, including those that lie ahead.
func (p *playback) Alarms() []postcard.Alarm { return slices.Clone(p.alarms) }

// Watch answers a request from the first stretch of the log that can hold it.
func (p *playback) Watch(request postcard.Request) (postcard.Round, error) {
	for _, stretch := range p.stretches {
		delay := max(cyclic.Ceil(stretch.From-request.From, p.table.Plan.Cycle()), 0)
		if request.To+delay > stretch.To {
			continue
		}
		request.From += delay
		request.To += delay

		isBlind := func(id postcard.PointID) bool { return !p.coverage.Sees(id, request.From, request.To) }
		request.Points = slices.DeleteFunc(slices.Clone(request.Points), isBlind)
		cards, err := p.Collect(request)
		return postcard.Round{Request: request, Postcards: cards, Partial: !p.hearsAll}, err
	}
	return postcard.Round{Request: request}, postcard.ErrEnded
}
