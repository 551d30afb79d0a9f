package topo

import (
	"errors"
	"fmt"

	"github.com/tsnforge/tsnforge/internal/tomlfile"
	"github.com/tsnforge/tsnforge/internal/unit"
)

// readPeriod gives a flow its period, which may be written as a frequency.
func readPeriod(flow *Flow, value tomlfile.Value) {
	flow.Period = defaultPeriod
	if !value.Given() {
		return
	}
	period := periodOf(value)
	if period.Span <= 0 { // which validation refuses
		flow.Period = period.Span
		return
	}
	flow.SetFrequency(period.Count, period.Span)
}

// periodOf returns the time or the frequency that a value gives. After an error it is the default period.
func periodOf(value tomlfile.Value) unit.Period {
	period, err := unit.ParsePeriod(fmt.Sprint(value.Content))
	if err != nil {
		value.Fail(fmt.Errorf("%s: %w", value.Key, err))
		return unit.Period{Span: defaultPeriod, Count: 1}
	}
	return period
}

// readFrames gives a flow the number and the sizes of its frames. What changes nothing, such as one frame in a period,
// is left at zero, so that the plan stays one that every release reads.
func (r *tomlReader) readFrames(flow *Flow, item tomlfile.Value) {
	flow.Size = r.frameSize(item)

	// A flow that has either of the two keys takes neither from the defaults.
	giver := item
	if !item.Get("frames").Given() && !item.Get("message").Given() {
		giver = r.defaults
	}
	frames, message := giver.Get("frames"), giver.Get("message")
	if frames.Given() && message.Given() {
		message.Fail(errors.New("give frames or message, not both"))
	}
	count := frames.Integer(1)
	frames.Fail(within("frames", count, 1, maxFramesPerPeriod).asError())
	if count > 1 {
		flow.Frames = int(count)
	}
	flow.Message = positiveSize(message)

	least := r.padded(positiveSize(r.setting(item, "min_size")))
	isOwn := item.Get("min_size").Given()
	if least < flow.Size || isOwn && least > flow.Size { // validation refuses the latter
		flow.MinSize = least
	}
}

// positiveSize returns a size, or zero if none is given.
func positiveSize(value tomlfile.Value) Bytes {
	size := tomlfile.Size[Bytes](value, 0)
	if value.Given() && size < 1 {
		value.MustBe("at least 1 byte")
	}
	return size
}

// frameSize returns the size of the frames of a flow or of background traffic.
func (r *tomlReader) frameSize(item tomlfile.Value) Bytes {
	return r.padded(tomlfile.Size(r.setting(item, "size"), defaultSize))
}

// padded returns the size that a frame has on the wire (IEEE 802.3, 3.2.8). What is no size stays as it is.
func (r *tomlReader) padded(size Bytes) Bytes {
	if !r.pads || size < 1 {
		return size
	}
	return max(size, MinFrame)
}

// padsByDefault reports whether a scenario's short frames are padded unless it says otherwise. One with neither preamble
// nor gap counts the bytes on the wire itself, as those do that were converted from other tools.
func (n *Network) padsByDefault() bool { return n.Preamble != 0 || n.Gap != 0 }

// hasShortFrames reports whether padding would change the network.
func (n *Network) hasShortFrames() bool {
	for _, flow := range n.Flows {
		if flow.Size < MinFrame || flow.MinSize != 0 && flow.MinSize < MinFrame {
			return true
		}
	}
	for _, traffic := range n.Traffic {
		if traffic.Size < MinFrame {
			return true
		}
	}
	return false
}
