package hw

import (
	"math/big"
	"math/bits"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/topo"
)

const (
	// fcsBytes are part of a frame's size, but the MAC adds them.
	fcsBytes = 4
	// ruleBytes is how much of a frame the flow filter sees, and mostRules how many rules it can have.
	ruleBytes, mostRules = 16, 256
	// The defaults of the design, and the most that its buffer can have.
	defaultBytes, defaultRecords, mostBufferBytes = 4096, 32, 32768
	// usualPeriod is that of 125 MHz.
	usualPeriod = 8 * nanosecond
)

// A design is rtl/tsn_reference.v as one simulation builds it and sets it up.
type design struct {
	width         Width
	period        Picoseconds
	bare          bool // without the plug-in
	ingresses     int
	longest       topo.Bytes
	rate          topo.Rate
	preamble, gap topo.Bytes
	bufferBytes   int
	bufferRecords int
	// Each rule is the first bytes of a flow's frames. Without any, all frames are recorded.
	rules [][ruleBytes]byte
	gates topo.GateList
	bugs  bugs
	// offset is how far the clock is ahead of true time.
	offset               time.Duration
	everyCycle, waveform bool
}

// spanBits returns how many it takes to count the time of any frame on the wire.
func (d *design) spanBits() int {
	const usual = 16
	return max(usual, bits.Len64(uint64(d.rate.Time(d.longest+d.preamble+d.gap)))+1)
}

// bit writes a switch as Verilog takes it.
func bit(on bool) int64 {
	if on {
		return 1
	}
	return 0
}

func (d *design) parameters() map[string]int64 {
	return map[string]int64{
		"DATA_WIDTH": int64(d.width), "PLUGIN": bit(!d.bare), "INGRESSES": int64(d.ingresses), "CLOCK_PS": int64(d.period),
		"QUEUE_BYTES": max(defaultBytes, int64(1)<<bits.Len64(uint64(2*d.longest))), "LONGEST": int64(d.longest),
		"ENTRIES": int64(max(len(d.gates), 2)), "SPAN_BITS": int64(d.spanBits()),
		"BYTE_TIME": 8 * int64(time.Second) << 16 / int64(d.rate), "FRAMING_BYTES": int64(d.preamble + fcsBytes), "GAP_BYTES": int64(d.gap),
		"BUFFER_BYTES": int64(d.bufferBytes), "BUFFER_RECORDS": int64(d.bufferRecords),
		"RULES": int64(max(len(d.rules), 1)), "FILTERING": bit(len(d.rules) > 0),
		"SKIPPING": bit(!d.everyCycle), "WAVEFORM": bit(d.waveform),
	}
}

// setUp does what a switch's processor would, in time for a frame at the true time start. It returns the true time at
// which the rig's own is zero.
func (d *design) setUp(r *rig, start time.Duration) (origin Picoseconds, err error) {
	beyond := overruns(d.gates, 1<<d.spanBits()-1)
	for i, entry := range d.gates {
		packed := new(big.Int)
		for _, span := range slices.Backward(beyond[i][:]) {
			packed.Lsh(packed, uint(d.spanBits())).Or(packed, big.NewInt(int64(span)))
		}
		r.send("e %x %x %x %x %x", i, uint8(entry.Gates), int64(entry.Duration), packed, (i+1)/len(d.gates))
	}
	for rule, header := range d.rules {
		for i, value := range header {
			r.send("f %x %x %x ff", rule, i, value)
		}
	}
	b := d.bugs
	r.send("b %x %x %x %x %x %x %x", uint32(b.shift), b.entry, uint32(b.cut), uint8(b.unguarded), uint8(b.behind), uint8(b.misclassed), uint8(b.gate))

	// The list catches up by an entry at each edge. Every period has an edge at each multiple of 32 ns, so at the base time.
	const whole, spareEdges = 32 * time.Nanosecond, 16
	first := cyclic.Floor(start-(Picoseconds(2*len(d.gates)+spareEdges)*d.period).floor(), whole)
	r.send("c %x", uint64(first+d.offset))
	replies, err := r.run(0)
	if err != nil {
		return 0, err
	}
	if len(d.gates) > 0 {
		r.send("s %x", uint64(cyclic.Floor(first+d.offset-b.shift, d.gates.Cycle())))
	}
	return picoseconds(first) - Picoseconds(replies[0].a), nil
}

// overruns returns for each entry how long each gate stays open after its end, up to most.
func overruns(list topo.GateList, most time.Duration) [][topo.Queues]time.Duration {
	beyond := make([][topo.Queues]time.Duration, len(list))
	for queue := range topo.Queue(topo.Queues) {
		open := most // which a gate keeps only if it never shuts; the second round corrects the others
		for range 2 {
			for i, entry := range slices.Backward(list) {
				beyond[i][queue] = open
				if entry.Gates.Open(queue) {
					open = min(open+entry.Duration, most)
				} else {
					open = 0
				}
			}
		}
	}
	return beyond
}
