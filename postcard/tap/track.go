package tap

import (
	"time"

	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

const (
	// maxBeats bounds the beats that a track keeps. It keeps at least half as many, spread evenly over the capture.
	maxBeats = 128
	// maxUpsets bounds the upsets that a track keeps, which are its first.
	maxUpsets = 16
)

// A beat is a frame of a flow that comes a pause after the one before, which is half a period unless the flow has
// messages (see [rhythm]). Copies and backlogs are none.
type beat struct {
	// at is by the capture's clock.
	at time.Duration
	// number counts periods from the track's first beat.
	number int64
}

// A track is what the survey keeps of one flow on one channel.
type track struct {
	flow topo.FlowID
	// size is that of the first frame, and source its address.
	size   topo.Bytes
	source uint64

	frames, beatCount int64
	// framesPerBeat is as planned.
	framesPerBeat int64
	// beats has every stride-th beat.
	beats  []beat
	stride int64
	// latest is the last beat, and lastFrame when the last frame came.
	latest    beat
	lastFrame time.Duration
	// upsets are the beats after which one or more were missed.
	upsets []time.Duration

	// channel has seen the frames. If the flow's route leads there, end is where the beats were, and passage the hop.
	channel *channel
	end     end
	passage *passage
}

// add notes a frame, and reports whether a beat was missed before it.
func (t *track) add(at time.Duration, r rhythm) (hasMissed bool) {
	period := r.period
	isFirst := t.frames == 0
	sinceFrame := at - t.lastFrame
	t.frames++
	t.lastFrame = at
	if isFirst {
		t.stride = 1
		t.framesPerBeat = r.frames
		t.keep(beat{at: at})
		return false
	}
	if sinceFrame <= r.pause {
		return false
	}
	if beganWithinMessage := t.beatCount == 1 && t.frames <= r.frames; beganWithinMessage {
		t.frames = 1
		t.beats[0].at = at
		t.latest.at = at
		return false
	}
	if isAfterLoss := at-t.latest.at < period-r.pause/2; isAfterLoss && r.frames > 1 {
		return false
	}

	periods := max(int64((at-t.latest.at+period/2)/period), 1)
	hasMissed = sinceFrame > period+period/2
	if hasMissed && len(t.upsets) < maxUpsets {
		t.upsets = append(t.upsets, t.latest.at)
	}
	t.keep(beat{at: at, number: t.latest.number + periods})
	return hasMissed
}

func (t *track) keep(b beat) {
	t.latest = b
	isKept := t.beatCount%t.stride == 0
	t.beatCount++
	if !isKept {
		return
	}
	if len(t.beats) == maxBeats {
		for i := range maxBeats / 2 {
			t.beats[i] = t.beats[2*i]
		}
		t.beats = t.beats[:maxBeats/2]
		t.stride *= 2
	}
	t.beats = append(t.beats, b)
}

// isRegular reports whether several frames have come, one in each period.
func (t *track) isRegular() bool {
	return len(t.upsets) == 0 && t.fullBeats() == t.beatCount && t.beatCount > postcard.LossCycles
}

// fullBeats returns how many beats the frames would make up, if each had the planned number and the last some of them.
func (t *track) fullBeats() int64 { return (t.frames + t.framesPerBeat - 1) / t.framesPerBeat }

// copies returns how often each frame comes, rounded.
func (t *track) copies() int { return int((t.fullBeats() + t.beatCount/2) / t.beatCount) }
