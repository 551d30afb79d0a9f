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
)

// A talker offers frames at random, or with a period from a phase on.
type talker struct {
	name          string
	every, phase  time.Duration
	random        bool
	size, largest int
	burst         int
}

var etherTypes = map[string]uint16{"ptp": 0x88f7, "profinet": 0x8892, "ipv4": 0x0800, "ipv6": 0x86dd, "goose": 0x88b8, "ethercat": 0x88a4, "arp": 0x0806}

// A port is a model of one that shares nothing with the simulator: each class waits for a slot of its name.
type port struct {
	runs           []slots.Slot
	talkers        []talker
	from, duration time.Duration
	late, noise    time.Duration
	step           time.Duration // to which times are rounded
	ppm            float64
	unguarded      bool
	seed           uint64
}

func tableOf(list ...slots.Slot) slots.Table {
	list = slices.Clone(list)
	for i := range list {
		if list[i].Traffic = nil; etherTypes[list[i].Name] != 0 {
			list[i].Traffic = []string{list[i].Name}
		}
	}
	return slots.Table{BaseTime: baseTime, Rate: topo.Gbps, Slots: list}
}

func slot(name string, length time.Duration) slots.Slot {
	return slots.Slot{Name: name, Length: length}
}

func papersTable() slots.Table {
	return tableOf(slot("ptp", 200*us), slot("profinet", 250*us), slot("ipv4", 550*us))
}

func papersPort(runs ...slots.Slot) port {
	return port{runs: runs, from: 3 * time.Second, duration: 2 * time.Second, noise: 40, talkers: []talker{
		{name: "ptp", every: 10 * time.Millisecond, random: true, size: 90}, {name: "profinet", every: time.Millisecond, phase: 424 * us, size: 64},
		{name: "ipv4", every: time.Millisecond, random: true, size: 64, largest: 1500},
	}}
}

// earliest steps through the slots until one has room.
func (p port) earliest(name string, t, need time.Duration) time.Duration {
	cycle := slots.Table{Slots: p.runs}.Cycle()
	for i, opens := 0, (t-p.late)/cycle*cycle+p.late-cycle; ; i++ {
		s := p.runs[i%len(p.runs)]
		if start := max(t, opens); s.Name == name && start+need <= opens+s.Length {
			return start
		}
		opens += s.Length
	}
}

func (p port) capture() []byte {
	type frame struct {
		at   time.Duration
		name string
		size int
	}
	var frames []frame
	rng := rand.New(rand.NewPCG(p.seed, 1))
	for _, t := range p.talkers {
		var free time.Duration
		for at := p.from + t.phase; at < p.from+p.duration; {
			size := t.size + rng.IntN(max(t.largest-t.size, 0)+1)
			need := topo.Gbps.Time(topo.Bytes(size + 8))
			if p.unguarded {
				need = 1
			}
			start := p.earliest(t.name, max(at, free), need)
			free = start + topo.Gbps.Time(topo.Bytes(size+20))
			stamp := start + time.Duration(float64(start)*p.ppm/1e6) + time.Duration(rng.Int64N(int64(2*p.noise)+1)) - p.noise
			if frames = append(frames, frame{(baseTime + stamp).Truncate(p.step), t.name, size}); t.burst > 0 && rng.IntN(t.burst) > 0 {
				continue
			} else if t.random {
				at += time.Duration(rng.ExpFloat64() * float64(t.every))
			} else {
				at += t.every
			}
		}
	}
	slices.SortStableFunc(frames, func(a, b frame) int { return cmp.Compare(a.at, b.at) })
	var file bytes.Buffer
	writer, data := capture.NewWriter(&file, capture.Ethernet, "tap"), make([]byte, 1600)
	for _, f := range frames {
		binary.BigEndian.PutUint16(data[12:], etherTypes[f.name])
		writer.Write(f.at, data[:f.size-4])
	}
	return file.Bytes()
}

func (p port) analyzed(table slots.Table) stada.Report {
	return testnet.Must(stada.Analyze(table, bytes.NewReader(p.capture()), stada.Options{}))
}
