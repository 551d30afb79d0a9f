// Package hw is the postcard hardware of TSNCard (Wang et al., "Enabling Network Diagnostics in Time-Sensitive
// Networking", section IV-C): its Verilog, the processor's side of it, and co-simulation under Icarus Verilog.
//
// [Decoder] reads the records that the hardware sends, and needs no other program. [StandIn] and [Stress] run Icarus, and
// [Synthesize] runs yosys.
package hw

import (
	"embed"
	"fmt"
	"io/fs"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
)

//go:embed rtl tb
var verilog embed.FS

// Verilog returns the design in the folder rtl, one module a file, and its benches in tb.
func Verilog() fs.FS { return verilog }

// Width is the bits that a stream moves in a beat.
type Width int

// Widths returns those that the design has.
func Widths() []Width { return []Width{8, 64} }

func (w Width) check() error {
	if w != 8 && w != 64 {
		return fmt.Errorf("the data width must be 8 or 64, not %d", w)
	}
	return nil
}

// beats returns how many it takes to move some bytes.
func (w Width) beats(bytes int) int { return (8*bytes + int(w) - 1) / int(w) }

// Picoseconds is a time that need not be whole in nanoseconds, as the edges of a clock are not.
type Picoseconds int64

const nanosecond Picoseconds = 1000

func picoseconds(d time.Duration) Picoseconds { return Picoseconds(d) * nanosecond }

func (p Picoseconds) floor() time.Duration {
	return time.Duration(cyclic.Floor(p, nanosecond) / nanosecond)
}

// Nanoseconds returns the time with its fraction.
func (p Picoseconds) Nanoseconds() float64 { return float64(p) / float64(nanosecond) }

// Abs returns the time without its sign.
func (p Picoseconds) Abs() Picoseconds { return max(p, -p) }
