package live

import (
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// Playback is one diagnosis of a [Journal], as a [postcard.Live] source. Whatever it is asked, it answers with the next
// round that was recorded.
type Playback struct {
	// Start is when the diagnosis began.
	Start time.Duration

	alarms []postcard.Alarm // as they were known after the last round played
	rounds []*recordedRound // those still to be played
}

// A recordedRound is a round with the alarms that were known at its end.
type recordedRound struct {
	postcard.Round
	alarms []postcard.Alarm
}

// Alarms returns the alarms that were known after the last round played, or at the start.
func (p *Playback) Alarms() []postcard.Alarm { return slices.Clone(p.alarms) }

// Collect fails, since the journal has only the times at which the nodes happened to watch.
func (*Playback) Collect(postcard.Request) ([]postcard.Postcard, error) {
	return nil, postcard.ErrEnded
}

// Watch returns the next round, or [postcard.ErrEnded]. For a longer request it joins the parts in which such a round
// was stored.
func (p *Playback) Watch(request postcard.Request) (postcard.Round, error) {
	if len(p.rounds) == 0 {
		return postcard.Round{}, postcard.ErrEnded
	}
	round := p.playNext()
	for len(p.rounds) > 0 && round.To-round.From < request.To-request.From {
		if next := p.rounds[0]; next.From != round.To || !slices.Equal(next.Points, round.Points) {
			break
		}
		part := p.playNext()
		round.To = part.To
		round.Postcards = slices.Concat(round.Postcards, part.Postcards)
	}
	return round, nil
}

func (p *Playback) playNext() postcard.Round {
	next := p.rounds[0]
	p.rounds = p.rounds[1:]
	p.alarms = next.alarms
	return next.Round
}
