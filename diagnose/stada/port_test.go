package stada_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule/slots"
	"github.com/tsnforge/tsnforge/topo"
)

const (
	us       = time.Microsecond
	baseTime = 1_790_000_000 * time.Second

	etherTypeOffset = 12 // after the two addresses
	preambleBytes   = 8
	gapBytes        = 12
	fcsBytes        = 4
)

// etherTypes holds the protocols of the tests. A slot and a talker are named after the protocol that they carry.
var etherTypes = map[string]uint16{
	"arp":      0x0806,
	"ethercat": 0x88a4,
	"goose":    0x88b8,
	"ipv4":     0x0800,
	"ipv6":     0x86dd,
	"profinet": 0x8892,
	"ptp":      0x88f7,
}

// A talker offers the frames of one protocol.
type talker struct {
	name string
	// every is the time between arrivals, or their mean if the talker is random. The first comes at phase.
	every, phase time.Duration
	random       bool
	// Frames have size bytes, or from size to largest if that is greater.
	size, largest int
	// burst, unless zero, is the mean number of frames in one arrival.
	burst int
}

// A port is a model of one at 1 Gb/s that shares nothing with the simulator: each talker waits for a slot of its name.
type port struct {
	// runs is the list that the port really runs, late by a time.
	runs    []slots.Slot
	late    time.Duration
	talkers []talker
	// unguarded starts frames that do not end in their slot.
	unguarded bool
	// ownSources gives each talker an address of its own.
	ownSources bool

	// The capture begins so long after the base time, and lasts for a duration.
	from, duration time.Duration
	// Its clock runs fast by ppm, its timestamps are up to noise off, and they are rounded down to a step.
	ppm         float64
	noise, step time.Duration
	seed        uint64
}

func slot(name string, length time.Duration) slots.Slot {
	return slots.Slot{Name: name, Length: length}
}

// tableOf returns a table in which each slot takes the protocol of its name. A slot of another name is a guard band.
func tableOf(list ...slots.Slot) slots.Table {
	table := slots.Table{BaseTime: baseTime, Rate: topo.Gbps}
	for _, s := range list {
		s.Traffic = nil
		if _, isProtocol := etherTypes[s.Name]; isProtocol {
			s.Traffic = []string{s.Name}
		}
		table.Slots = append(table.Slots, s)
	}
	return table
}

func cycleOf(list []slots.Slot) time.Duration { return slots.Table{Slots: list}.Cycle() }

// papersTable returns the intended list of the STADA paper's testbed.
func papersTable() slots.Table {
	return tableOf(slot("ptp", 200*us), slot("profinet", 250*us), slot("ipv4", 550*us))
}

// papersPort returns a port that runs some slots, with traffic for those of papersTable.
func papersPort(runs ...slots.Slot) port {
	return port{
		runs:     runs,
		from:     3 * time.Second,
		duration: 2 * time.Second,
		noise:    40 * time.Nanosecond,
		talkers: []talker{
			{name: "ptp", every: 10 * time.Millisecond, random: true, size: 90},
			{name: "profinet", every: time.Millisecond, phase: 424 * us, size: 64},
			{name: "ipv4", every: time.Millisecond, random: true, size: 64, largest: 1500},
		},
	}
}

// earliest returns the first time from t on at which a slot with a name stays open for need. It steps through
// the slots.
func (p port) earliest(name string, t, need time.Duration) time.Duration {
	cycle := cycleOf(p.runs)
	opens := (t-p.late)/cycle*cycle + p.late - cycle
	for i := 0; ; i++ {
		s := p.runs[i%len(p.runs)]
		start := max(t, opens)
		if s.Name == name && start+need <= opens+s.Length {
			return start
		}
		opens += s.Length
	}
}

type capturedFrame struct {
	at   time.Duration
	name string
	size int
}

// framesOf returns the frames of one talker as the capture sees them.
func (p port) framesOf(t talker, rng *rand.Rand) []capturedFrame {
	var frames []capturedFrame
	var free time.Duration
	for arrival := p.from + t.phase; arrival < p.from+p.duration; {
		size := t.size + rng.IntN(max(t.largest-t.size, 0)+1)
		need := topo.Gbps.Time(topo.Bytes(size + preambleBytes))
		if p.unguarded {
			need = time.Nanosecond
		}
		start := p.earliest(t.name, max(arrival, free), need)
		free = start + topo.Gbps.Time(topo.Bytes(size+preambleBytes+gapBytes))
		frames = append(frames, capturedFrame{at: p.timestamp(start, rng), name: t.name, size: size})

		burstGoesOn := t.burst > 0 && rng.IntN(t.burst) > 0
		switch {
		case burstGoesOn:
		case t.random:
			arrival += time.Duration(rng.ExpFloat64() * float64(t.every))
		default:
			arrival += t.every
		}
	}
	return frames
}

// timestamp returns what the capture's clock reads at a time.
func (p port) timestamp(t time.Duration, rng *rand.Rand) time.Duration {
	drift := time.Duration(float64(t) * p.ppm / 1e6)
	noise := time.Duration(rng.Int64N(int64(2*p.noise)+1)) - p.noise
	return (baseTime + t + drift + noise).Truncate(p.step)
}

// capture returns a pcapng file of all that the port sends.
func (p port) capture() []byte {
	rng := rand.New(rand.NewPCG(p.seed, 1))
	var frames []capturedFrame
	for _, t := range p.talkers {
		frames = append(frames, p.framesOf(t, rng)...)
	}
	slices.SortStableFunc(frames, func(a, b capturedFrame) int { return cmp.Compare(a.at, b.at) })

	var file bytes.Buffer
	writer := capture.NewWriter(&file, capture.Ethernet, "tap")
	data := make([]byte, 1600)
	for _, frame := range frames {
		setProtocol(data, frame.name)
		if p.ownSources {
			binary.BigEndian.PutUint16(data[sourceOffset+4:], etherTypes[frame.name])
		}
		writer.Write(frame.at, data[:frame.size-fcsBytes])
	}
	return file.Bytes()
}

func setProtocol(frame []byte, name string) {
	binary.BigEndian.PutUint16(frame[etherTypeOffset:], etherTypes[name])
}

// analyzed returns the report on the port's capture, set beside a table. Its talkers pass no other gate.
func (p port) analyzed(table slots.Table) stada.Report {
	return analyzeWith(stada.Options{Direct: true}, table, p.capture())
}

func analyze(table slots.Table, file []byte) stada.Report {
	return analyzeWith(stada.Options{}, table, file)
}

func analyzeWith(options stada.Options, table slots.Table, file []byte) stada.Report {
	return testnet.Must(stada.Analyze(table, bytes.NewReader(file), options))
}
