package stada_test

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule/slots"
)

func changes(r stada.Report) string {
	words := []string{string(r.Status)}
	for _, d := range r.Differences {
		words = append(words, strings.TrimSuffix(string(d.Change)+":"+d.Slot, ":"))
	}
	return strings.Join(words, " ")
}

func told(r stada.Report) string {
	return fmt.Sprintf("%s\n%v\n%q\ncycle %v, %v", changes(r), r.Differences, r.Doubts, r.Cycle, r.Slots)
}

// misses returns why a report is not of this list, or "".
func misses(r stada.Report, runs []slots.Slot) string {
	if len(r.Slots) != len(runs) {
		return "other slots"
	}
	for i, found := range r.Slots {
		if found.Name != runs[i].Name {
			return "another order"
		} else if runs[i].Length < found.Length.Low || runs[i].Length > found.Length.High {
			return "a length outside its range"
		}
	}
	return ""
}

// arbitrary draws a table of 2 to 6 slots, and a port that runs them, or others in any order and of any lengths.
func arbitrary(seed uint64) (slots.Table, port) {
	rng := rand.New(rand.NewPCG(seed, 0))
	length := func() time.Duration { return 40*us + time.Duration(rng.Int64N(int64(700*us))) }
	p := port{from: time.Duration(rng.Int64N(5e9)) + time.Second, duration: 2 * time.Second, noise: time.Duration(rng.IntN(200)), seed: seed}
	for _, name := range []string{"ipv4", "profinet", "ptp", "goose", "ipv6", "ethercat"}[:2+rng.IntN(5)] {
		t := talker{name: name, every: time.Duration(1+rng.IntN(20)) * time.Millisecond, random: true, size: 64, largest: 64 + rng.IntN(1400)}
		if seed%3 == 2 {
			t.every, t.burst = 3*t.every, 2+rng.IntN(10)
		}
		if name == "profinet" || name == "ethercat" {
			t = talker{name: name, every: time.Millisecond << rng.IntN(3), phase: length(), size: 100}
		}
		p.talkers, p.runs = append(p.talkers, t), append(p.runs, slot(name, length()))
	}
	shuffle := func() { rng.Shuffle(len(p.runs), func(i, j int) { p.runs[i], p.runs[j] = p.runs[j], p.runs[i] }) }
	shuffle()
	if rng.IntN(2) == 0 { // the talkers keep step with this cycle
		p.runs[0].Length += time.Millisecond - slots.Table{Slots: p.runs}.Cycle()%time.Millisecond
	}
	table := tableOf(p.runs...)
	if rng.IntN(4) > 0 {
		shuffle()
		for i := range p.runs {
			if rng.IntN(2) == 0 {
				p.runs[i].Length = length()
			}
		}
	}
	return table, p
}

// TSNFORGE_LISTS gives another number of them.
func TestArbitraryListsAreFoundWithinTheirUncertainty(t *testing.T) {
	lists := uint64(8)
	_, _ = fmt.Sscan(os.Getenv("TSNFORGE_LISTS"), &lists)
	var shares []float64
	for seed := range lists {
		table, p := arbitrary(seed)
		r := p.analyzed(table)
		same := slices.EqualFunc(p.runs, table.Slots, func(a, b slots.Slot) bool { return a.Name == b.Name && a.Length == b.Length })
		if why := misses(r, p.runs); why != "" || same && r.Status != stada.Conforms || r.Status == stada.Inconclusive {
			t.Errorf("seed %d: %s in\n%s\nof %v with %v", seed, why, told(r), p.runs, p.talkers)
		}
		for _, found := range r.Slots {
			shares = append(shares, float64(found.Length.Uncertainty())/float64(found.Length.Value))
		}
	}
	// A range that holds anything would say nothing.
	slices.Sort(shares)
	if t.Logf("the median uncertainty is %.2g of the length", shares[len(shares)/2]); shares[len(shares)/2] > 0.03 {
		t.Error("the uncertainty is too great")
	}
}

func TestDifferencesAreNamed(t *testing.T) {
	ptp, profinet, ipv4 := slot("ptp", 200*us), slot("profinet", 250*us), slot("ipv4", 550*us)
	for want, change := range map[string]func(*port){
		"conforms":                         func(*port) {},
		"deviates order":                   func(p *port) { p.runs = []slots.Slot{profinet, ipv4, ptp} },
		"deviates shift":                   func(p *port) { p.late = 30 * us },
		"deviates cycle":                   func(p *port) { p.ppm = 23.7 },
		"deviates overrun:ipv4":            func(p *port) { p.unguarded = true },
		"deviates short:ipv4":              func(p *port) { p.runs = []slots.Slot{ptp, slot("profinet", 260*us), slot("ipv4", 540*us)} },
		"deviates short:ipv4 extra:(idle)": func(p *port) { p.runs = []slots.Slot{ptp, profinet, slot("ipv4", 400*us), slot("", 150*us)} },
		"deviates cycle short:ptp short:profinet short:ipv4": func(p *port) {
			p.runs = []slots.Slot{slot("ptp", 100*us), slot("profinet", 125*us), slot("ipv4", 275*us)}
			p.talkers[0].every /= 4
		},
		"deviates short:ipv4 extra:ptp": func(p *port) {
			p.runs = []slots.Slot{ptp, profinet, slot("ipv4", 300*us), slot("ptp", 50*us), slot("ipv4", 200*us)}
		},
	} {
		p := papersPort(ptp, profinet, ipv4)
		change(&p)
		if r := p.analyzed(papersTable()); !strings.HasPrefix(changes(r)+" ", want+" ") {
			t.Errorf("want %s, got %s", want, told(r))
		}
	}
}

func TestTheOrderIsFoundFromABaseTimeIn1970(t *testing.T) {
	runs := []slots.Slot{slot("ipv4", 611_237), slot("ptp", 150_004), slot("profinet", 333_333)}
	table, p := papersTable(), papersPort(runs...)
	table.BaseTime = baseTime % slots.Table{Slots: runs}.Cycle()
	if r := p.analyzed(table); misses(r, runs) != "" || !strings.Contains(told(r), "the order assumes") {
		t.Error(told(r))
	}
}

func TestAGuardBandAndASlotThatComesTwice(t *testing.T) {
	runs := []slots.Slot{slot("ipv4", 300*us), slot("guard", 60*us), slot("profinet", 100*us), slot("ipv4", 340*us), slot("ptp", 200*us)}
	table, p := tableOf(runs...), papersPort(runs...)
	if r := p.analyzed(table); r.Status != stada.Conforms || misses(r, runs) != "" {
		t.Error(told(r))
	}
	p.runs[3].Length = 500 * us
	if r := p.analyzed(table); changes(r) != "deviates cycle long:ipv4" || misses(r, p.runs) != "" {
		t.Error(told(r))
	}
}

func TestWhatCannotBeToldIsSaid(t *testing.T) {
	for want, change := range map[string]func(*port){
		"too thin":                func(p *port) { p.duration = 2 * time.Millisecond },
		"too coarse":              func(p *port) { p.step = time.Millisecond },
		"timestamps are that far": func(p *port) { p.noise = 20 * us },
	} {
		p := papersPort(papersTable().Slots...)
		change(&p)
		if r := p.analyzed(papersTable()); r.Status != stada.Inconclusive || !strings.Contains(told(r), want) {
			t.Errorf("want %q in %s", want, told(r))
		}
	}
	p := papersPort(slot("ptp", 200*us), slot("ipv4", 1100*us), slot("profinet", 125*us))
	p.noise = 20 * us
	if r := p.analyzed(papersTable()); r.Status != stada.Deviates || misses(r, p.runs) != "" {
		t.Error(told(r))
	}
	p = papersPort(papersTable().Slots...)
	p.step, p.talkers = us, p.talkers[1:]
	if r := p.analyzed(papersTable()); r.Status != stada.Conforms || r.Resolution != us || !strings.Contains(told(r), "no frame shows whether the gate opens for ptp") {
		t.Error(told(r))
	}
}

func TestStatisticsAndTheTapsDelay(t *testing.T) {
	var file bytes.Buffer
	writer, frame := capture.NewWriter(&file, capture.Ethernet, ""), append(make([]byte, 12), 0x88, 0x92)
	for cycle, phase := range []time.Duration{210 * us, 220 * us, 230 * us, 460 * us} {
		writer.Write(baseTime+time.Duration(cycle)*time.Millisecond+phase+7*us, frame)
	}
	r := testnet.Must(stada.Analyze(papersTable(), &file, stada.Options{Delay: 7 * us}))
	deviation := time.Duration(math.Round(math.Sqrt((70*70+60*60+50*50+180*180)/3.0) * 1000))
	if c := r.Classes[1]; c.Frames != 4 || c.Mean != 280*us || c.Deviation != deviation || c.Min != 210*us || c.Max != 460*us || c.Misplaced != 1 || c.FirstMisplaced != 4 || r.Status != stada.Deviates {
		t.Errorf("%+v: %s", c, told(r))
	}
}

func TestACutOffCaptureGivesWhatWasRead(t *testing.T) {
	file := papersPort(papersTable().Slots...).capture()
	r := testnet.Must(stada.Analyze(papersTable(), bytes.NewReader(file[:len(file)/2+1]), stada.Options{}))
	if r.Status != stada.Conforms || r.Frames < 1500 || len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], fmt.Sprintf("after packet %d: the capture is cut off", r.Frames)) {
		t.Error(r.Frames, r.Warnings, told(r))
	}
}

func TestRealCaptures(t *testing.T) {
	// The figures are tshark's: frames, and the median, least and greatest gap in µs.
	for name, want := range map[string]struct {
		frames   int64
		duration time.Duration
		streams  []string
	}{
		"profinet-cyclic.pcapng": {277, 28359932 * us, []string{"profinet 0xbbf0 218 32000 31282 32713", "profinet 0xff40 24 1202009 1201611 1202434", "lldp 6 5000331 4999259 5000767"}},
		"gptp.pcapng":            {128, 6779203603, []string{"ptp Sync 55 125055 124840 127850", "ptp Follow_Up 55 125060 124872 128131", "ptp Pdelay_Req 6 1000127 1000037 1000139"}},
		"ptp-ethernet.pcap":      {205, 69004132 * us, []string{"ptp Sync 70 1000004 999689 1000708", "ptp Announce 35 1999997 1999881 2000127"}},
		"lldp-cdp.pcap":          {12, 97758926 * us, []string{"lldp 4 29805798 29760882 29963935", "lldp 4 29753947 29703985 29813264"}},
		"ptp-udp.pcap":           {5, 786504 * us, []string{"ptp Announce over ipv4 1 0 0 0"}},
		"qinq.pcap":              {2, 268 * us, []string{"arp 1 0 0 0"}},
	} {
		r := testnet.Must(stada.Analyze(papersTable(), bytes.NewReader(testnet.Must(os.ReadFile(testnet.Shared(t, "data/captures/"+name)))), stada.Options{}))
		var streams []string
		for _, s := range r.Streams {
			streams = append(streams, fmt.Sprint(s.Protocol, " ", s.Frames, int64((s.Period-1).Round(us)/us), int64(s.MinGap.Round(us)/us), int64(s.MaxGap.Round(us)/us)))
		}
		if r.Frames != want.frames || r.Duration != want.duration || slices.ContainsFunc(want.streams, func(s string) bool { return !slices.Contains(streams, s) }) {
			t.Errorf("%s: %d frames in %v: %q", name, r.Frames, r.Duration, streams)
		}
	}
}

// BenchmarkAnalyze reads ever longer captures as they are written, and shows the memory that is live at their end.
func BenchmarkAnalyze(b *testing.B) {
	for _, frames := range []int{1e6, 1e7} {
		b.Run(fmt.Sprint(frames), func(b *testing.B) {
			var live runtime.MemStats
			for b.Loop() {
				source, sink := io.Pipe()
				go func() {
					var piece bytes.Buffer
					writer, frame := capture.NewWriter(&piece, capture.Ethernet, ""), make([]byte, 60)
					for i := range frames {
						phase := time.Duration(i%1000) * us
						frame[12], frame[13] = 0x08, 0
						if phase < 450*us {
							frame[12], frame[13] = 0x88, map[bool]byte{true: 0xf7, false: 0x92}[phase < 200*us]
						}
						if writer.Write(baseTime+time.Duration(i)*us, frame); piece.Len() > 1<<17 || i == frames-1 {
							_, _ = piece.WriteTo(sink)
						}
					}
					runtime.GC()
					runtime.ReadMemStats(&live)
					sink.Close()
				}()
				if r := testnet.Must(stada.Analyze(papersTable(), source, stada.Options{})); r.Status != stada.Conforms {
					b.Fatal(told(r))
				}
			}
			b.ReportMetric(float64(b.N*frames)/b.Elapsed().Seconds(), "frames/s")
			b.ReportMetric(float64(live.HeapAlloc)/1e6, "MB")
		})
	}
}

func FuzzAnalyze(f *testing.F) {
	p := papersPort(slot("profinet", 300*us), slot("ipv4", 200*us))
	p.duration, p.talkers = 20*time.Millisecond, []talker{{name: "profinet", every: 700 * us, size: 18}, {name: "ipv4", every: 500 * us, random: true, size: 18}}
	f.Add(p.capture())
	f.Fuzz(func(t *testing.T, file []byte) {
		r, err := stada.Analyze(papersTable(), bytes.NewReader(file), stada.Options{})
		if err == nil && slices.ContainsFunc(r.Slots, func(s stada.Slot) bool { return s.Length.Value < 0 }) {
			t.Error(told(r))
		}
	})
}
