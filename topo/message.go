package topo

const (
	// MinFrame is the smallest frame of IEEE 802.3, from the destination address to the FCS. Shorter ones are padded.
	MinFrame Bytes = 64
	// frameOverhead is what a frame has beside its payload: the header, the VLAN tag and the FCS.
	frameOverhead Bytes = 14 + 4 + 4

	maxFramesPerPeriod = 10_000
)

// FramesPerPeriod returns how many frames make up the flow's message, which is 1 without Frames or Message.
func (f *Flow) FramesPerPeriod() int {
	if f.Message == 0 {
		return max(f.Frames, 1)
	}
	payload := f.Size - frameOverhead
	return int((f.Message + payload - 1) / payload)
}

// FrameSize returns the size of one of a period's frames, counted from 0. All have the flow's Size, but the last of a
// Message carries only what is left.
func (f *Flow) FrameSize(frame int) Bytes {
	if f.Message == 0 {
		return f.Size
	}
	left := f.Message - Bytes(frame)*(f.Size-frameOverhead)
	return min(f.Size, max(left+frameOverhead, MinFrame))
}

// SmallestSize returns the least size of a frame of a plan's flow: its MinSize if it has one, and else its Size.
func (f *Flow) SmallestSize() Bytes {
	if f.MinSize == 0 {
		return f.Size
	}
	return f.MinSize
}

// BytesPerPeriod returns the sum of the sizes of a period's frames.
func (f *Flow) BytesPerPeriod() Bytes {
	last := f.FramesPerPeriod() - 1
	return Bytes(last)*f.Size + f.FrameSize(last)
}

// checkMessage checks what a flow says of its frames, beside their size.
func checkMessage(flow Flow) *flaw {
	switch {
	case flow.Frames != 0 && flow.Message != 0:
		return flawf("message", "give frames or message, not both")
	case flow.Message != 0 && flow.Size <= frameOverhead:
		return flawf("size", "frames of %d bytes have no room for a message beside their %d of header, tag and FCS",
			flow.Size, frameOverhead)
	}
	found := firstOf(
		within("frames", int64(flow.Frames), 0, maxFramesPerPeriod),
		within("message", flow.Message, 0, maxFramesPerPeriod*max(flow.Size-frameOverhead, 0)),
		within("min_size", flow.MinSize, 0, flow.Size),
	)
	if found == nil && flow.Jitter != nil {
		found = within("jitter", *flow.Jitter, 0, MaxTime)
	}
	return found
}
