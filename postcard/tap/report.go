package tap

import (
	"math"
	"path/filepath"
	"time"
)

// Stamps says at which bit a capture has stamped its frames.
type Stamps string

// The ways to stamp frames.
const (
	FirstBit Stamps = "first bit"
	LastBit  Stamps = "last bit"
	// LastBitIn is the last bit of the frames that come in, and the first of those that leave.
	LastBitIn Stamps = "last bit in, first bit out"
)

// File says how a capture was read. Its JSON is in what "diagnose --captures --json" prints.
type File struct {
	// Name is the file's, without its folder.
	Name string `json:"file"`
	// Links names those that the file shows, such as "SW1→SW2".
	Links []string `json:"links"`
	// Frames counts those of the plan's flows.
	Frames int64 `json:"frames"`
	// From and To are the times of the first and the last packet, counted from the base time.
	From   time.Duration `json:"from_ns"`
	To     time.Duration `json:"to_ns"`
	Stamps Stamps        `json:"stamps"`
	// Offset is how far the capture's clock is ahead of the network's at the first packet, and Drift how much faster it
	// runs, in parts per million. Both were taken off its times.
	Offset time.Duration `json:"offset_ns"`
	Drift  float64       `json:"drift_ppm"`
	// Error and FittedClock are as in a [postcard.Tap].
	Error       time.Duration `json:"error_ns"`
	FittedClock int           `json:"fitted_clock"`
	// Assumed has a sentence for each thing that the file does not prove.
	Assumed []string `json:"assumed"`
}

// Files describes the captures that are used, in the order of their names.
func (c *Captures) Files() []File {
	var files []File
	for _, s := range c.sources {
		file := File{
			Name:        filepath.Base(s.path),
			Frames:      s.frames,
			Stamps:      s.stamps.public(),
			Drift:       math.Round(s.clock.drift*1e9) / 1e3,
			Error:       s.stampError,
			FittedClock: s.fitted,
			Assumed:     append([]string{}, s.assumed...),
		}
		if s.packets > 0 {
			file.From = s.clock.toPlan(s.span.from)
			file.To = s.clock.toPlan(s.span.to)
			file.Offset = s.span.from - c.baseTime - file.From
		}
		for _, link := range linksOf(s) {
			file.Links = append(file.Links, c.net.PortName(link))
		}
		files = append(files, file)
	}
	return files
}
