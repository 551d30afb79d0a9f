package tap_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/postcard/tap"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

func TestNamesOfFiles(t *testing.T) {
	r := simulate(ring(), 5*ms)
	link := r.link("SW1", "SW2")
	names := []string{
		"SW1-SW2", "SW2-SW1", "sw1_sw2", "SW1→SW2", "SW1-to-SW2", "tap-SW1-SW2", "SW1-SW2_00001_20261224120000",
		"SW1-" + r.net.Interfaces()[link], "SW1.eth1.part2",
	}
	for _, name := range names {
		folder := t.TempDir()
		r.onLinks(t, folder, name, recorder{pcap: true}, link)
		o := open(t, ring(), folder, tap.Options{})
		r.wantTruth(t, o, 0)
		if links := o.Files()[0].Links; !slices.Equal(links, []string{"SW1→SW2"}) {
			t.Errorf("%s shows %q", name, links)
		}
	}

	refused := map[string]string{
		"SW1-SW4": "SW0-to-SW1.pcapng", "SW1-SW22": "no node, port or link", "dump": "no node, port or link",
		"SW4-SW5": "its flows are not those of the link from SW4 to SW5",
	}
	for name, reason := range refused {
		folder := t.TempDir()
		r.onLinks(t, folder, name, recorder{}, link)
		_, err := tap.Open(t.Context(), ring(), folder, tap.Options{})
		testnet.WantError(t, err, name+".pcapng", reason)
	}
}

func TestAnAmbiguousNameIsRefused(t *testing.T) {
	net := ringNetwork(false)
	net.Nodes[5].Name = "SW1-SW2"
	r := simulate(testnet.Scheduled(net), 3*ms)
	folder := t.TempDir()
	r.onLinks(t, folder, "SW1-SW2", recorder{}, r.link("SW1", "SW2"))
	_, err := tap.Open(t.Context(), r.table, folder, tap.Options{})
	testnet.WantError(t, err, "may mean the node SW1-SW2 or the link from SW1 to SW2")
}

func TestRoutesTellTheLinksOfAMirrorPort(t *testing.T) {
	for _, table := range []*postcard.Timetable{ring(), mixed()} {
		r := simulate(table, 12*ms)
		node := testnet.Must(r.net.Index().Node("SW1"))
		cable := []topo.LinkID{r.link("SW1", "SW2"), r.link("SW2", "SW1")}
		mirrors := map[string]func(frame) bool{
			"all":      func(frame) bool { return true },
			"ingress":  func(f frame) bool { return r.net.Links[f.link].To == node },
			"egress":   func(f frame) bool { return r.net.Links[f.link].From == node },
			"one port": func(f frame) bool { return slices.Contains(cable, f.link) },
		}
		for name, keeps := range mirrors {
			for _, unmarked := range []bool{true, false} {
				t.Run(fmt.Sprint(name, unmarked), func(t *testing.T) {
					folder := t.TempDir()
					r.atNode(t, folder, "SW1", recorder{unnamed: true, unmarked: unmarked, keeps: keeps})
					o := open(t, table, folder, tap.Options{})
					r.wantTruth(t, o, 0)
					for _, f := range r.frames {
						link := r.net.Links[f.link]
						isCovered := o.covers(f.link, postcard.Egress, 5*ms) || o.covers(f.link, postcard.Ingress, 5*ms)
						if isCovered != (keeps(f) && (link.From == node || link.To == node)) {
							t.Fatalf("%s: covered is %v", r.net.PortName(f.link), isCovered)
						}
					}
				})
			}
		}
	}
}

func TestASilentPortIsCoveredOnlyIfTheFileProvesIt(t *testing.T) {
	r := simulate(ring(), 12*ms)
	out, back := r.link("SW1", "SW2"), r.link("SW2", "SW1")
	silent := func(f frame) bool { return f.link != out }

	marked, unmarked, cable := t.TempDir(), t.TempDir(), t.TempDir()
	r.atNode(t, marked, "SW1", recorder{keeps: silent})
	r.atNode(t, unmarked, "SW1", recorder{keeps: silent, unmarked: true})
	r.onLinks(t, cable, "SW1-SW2", recorder{}, back)
	for folder, want := range map[string]bool{marked: true, unmarked: false, cable: false} {
		if got := open(t, ring(), folder, tap.Options{}).covers(out, postcard.Egress, 5*ms); got != want {
			t.Errorf("%s: covered is %v", folder, got)
		}
	}

	// Frames of gPTP from both nodes show that the tap hears both.
	for sender := range byte(2) {
		sync := append([]byte{0x01, 0x80, 0xc2, 0, 0, 0x0e, 2, 0, 0, 0, 0, sender, 0x88, 0xf7}, make([]byte, 46)...)
		r.frames = append(r.frames, frame{link: back, at: 900 * us, data: sync})
	}
	r.onLinks(t, cable, "SW1-SW2", recorder{}, back)
	if !open(t, ring(), cable, tap.Options{}).covers(out, postcard.Egress, 5*ms) {
		t.Error("the silent direction is not covered")
	}
}

func TestWhatACaptureHasMissedIsNotCovered(t *testing.T) {
	r := simulate(mixed(), 40*ms)
	outside := func(from, to time.Duration) func(frame) bool {
		return func(f frame) bool { return f.at < from || f.at >= to }
	}
	rare := func(f frame) bool { return (int(f.seq)*7+int(f.flow))%97 != 0 }
	recorders := map[string]recorder{
		"late":            {keeps: outside(0, 11*ms)},
		"early":           {keeps: outside(25*ms, time.Second)},
		"hole":            {keeps: outside(10*ms, 17*ms)},
		"short hole":      {keeps: outside(10*ms, 11*ms)},
		"drops":           {keeps: rare, dropsBefore: true},
		"drops somewhere": {keeps: rare, dropsAtEnd: true},
	}
	for name, c := range recorders {
		t.Run(name, func(t *testing.T) {
			folder := t.TempDir()
			r.atNode(t, folder, "SW1", c)
			o := open(t, mixed(), folder, tap.Options{})
			r.wantTruth(t, o, 0)
			if seen := len(o.log.Sightings()); int64(seen) < o.Files()[0].Frames*3/4 {
				t.Errorf("only %d of %d frames are used", seen, o.Files()[0].Frames)
			}
		})
	}
}

func TestAFileThatIsCutOffCountsUpToThere(t *testing.T) {
	r := simulate(ring(), 20*ms)
	folder := t.TempDir()
	r.atNode(t, folder, "SW1", recorder{})
	path := filepath.Join(folder, "SW1.pcapng")
	check(t, os.Truncate(path, testnet.Must(os.Stat(path)).Size()/2+1))
	o := open(t, ring(), folder, tap.Options{})
	r.wantTruth(t, o, 0)
	wantSentence(t, o.Warnings(), "cut off")
}

func TestAWildTimestampCoversNothing(t *testing.T) {
	r := simulate(ring(), 20*ms)
	link := r.link("SW1", "SW2")
	var records []record
	for _, f := range r.frames {
		if f.link == link {
			records = append(records, record{frame: f, stamp: f.at})
		}
	}
	records[len(records)/2].stamp += time.Hour
	var content bytes.Buffer
	recorder{}.writePcap(t, &content, records)

	o := open(t, ring(), testnet.File(t, "SW1-SW2.pcap", content.String()), tap.Options{})
	wantSentence(t, o.Warnings(), "time runs back")
	if _, end := o.Span(); end > 20*ms {
		t.Errorf("the capture covers %v", end)
	}
}

func TestDamagedFilesGiveNoPanic(t *testing.T) {
	r := simulate(mixed(), 4*ms)
	folder := t.TempDir()
	r.atNode(t, folder, "SW1", recorder{})
	r.atNode(t, folder, "SW2", recorder{offset: 40 * us})
	path := filepath.Join(folder, "SW2.pcapng")
	whole := testnet.Must(os.ReadFile(path))
	random := rand.New(rand.NewPCG(1, 2))
	for range testnet.Effort(200, 50) {
		damaged := slices.Clone(whole)
		for range 1 + random.IntN(4) {
			damaged[random.IntN(len(damaged))] = byte(random.Uint32())
		}
		check(t, os.WriteFile(path, damaged, 0o600))
		captures, err := tap.Open(t.Context(), mixed(), folder, tap.Options{})
		if err != nil {
			testnet.WantError(t, err, "SW2.pcapng")
			continue
		}
		for _, err := range captures.Parts(t.Context()) {
			check(t, err)
		}
	}
}

func TestSeveralFilesOfOneLinkCountOnce(t *testing.T) {
	r := simulate(ring(), 30*ms)
	link := r.link("SW1", "SW2")
	during := func(from, to time.Duration) recorder {
		return recorder{offset: 70 * us, keeps: func(f frame) bool { return f.at >= from && f.at < to }}
	}
	folder := t.TempDir()
	r.onLinks(t, folder, "SW1-SW2-1", during(0, 12*ms), link)
	r.onLinks(t, folder, "SW1-SW2-2", during(8*ms, 20*ms), link)
	r.onLinks(t, folder, "SW1-SW2-3", during(20*ms, 30*ms), link)
	r.atNode(t, folder, "SW2", during(5*ms, 15*ms))
	o := open(t, ring(), folder, tap.Options{})
	r.wantTruth(t, o, 0)
	for _, at := range []time.Duration{2 * ms, 10 * ms, 17 * ms, 25 * ms} {
		if !o.covers(link, postcard.Egress, at) || !o.covers(link, postcard.Ingress, at) {
			t.Errorf("%v is not covered", at)
		}
	}
}

func TestInterfacesThatWereJoinedOneAfterAnother(t *testing.T) {
	mergecap := testnet.Tool(t, "mergecap")
	r := simulate(ring(), 80*ms)
	parts, folder := t.TempDir(), t.TempDir()
	links := []topo.LinkID{r.link("SW1", "SW2"), r.link("SW2", "SW3")}
	files := testnet.Must(sim.NewModel(ring()).WriteCaptures(parts, sim.Options{Captured: links},
		func(s *sim.Simulator) error { return s.RunContext(t.Context(), 80*ms, nil) }))
	arguments := append([]string{"-a", "-I", "none", "-w", filepath.Join(folder, "both.pcapng")}, files.Paths...)
	testnet.Must(exec.CommandContext(t.Context(), mergecap, arguments...).Output())

	o := open(t, ring(), folder, tap.Options{})
	r.wantTruth(t, o, 0)
	if !o.covers(links[0], postcard.Egress, 40*ms) || !o.covers(links[1], postcard.Egress, 40*ms) {
		t.Errorf("%+v", o.log.Taps())
	}
}

func TestOtherTrafficCountsOnlyInAWindow(t *testing.T) {
	r := simulate(ring(), 5*ms)
	link := r.link("SW1", "SW2")
	first := r.frames[slices.IndexFunc(r.frames, func(f frame) bool { return f.link == link && f.seq == 2 })]
	other := append([]byte{2, 0, 0, 0, 9, 9, 2, 0, 0, 0, 9, 8, 0x08, 0x06}, make([]byte, 982)...)
	r.frames = append(r.frames, frame{link: link, at: first.at - 2*us, data: other})
	r.frames = append(r.frames, frame{link: link, at: 2900 * us, data: other})
	folder := t.TempDir()
	r.atNode(t, folder, "SW1", recorder{})

	others := slices.DeleteFunc(slices.Clone(open(t, ring(), folder, tap.Options{}).log.Sightings()),
		func(seen postcard.Sighting) bool { return seen.Flow != postcard.OtherTraffic })
	if len(others) != 1 || others[0].At != first.at-2*us || others[0].Size != 1000 || others[0].Link != link {
		t.Errorf("%+v", others)
	}
}
