package topo_test

import (
	"fmt"
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/topo"
)

// describe writes each flow and each link on a line, with all that a sheet can give.
func describe(net *topo.Network) string {
	var out strings.Builder
	for _, f := range net.Flows {
		var listeners, route []string
		for _, listener := range f.Listeners {
			listeners = append(listeners, net.Nodes[listener].Name)
		}
		for _, link := range f.Route {
			route = append(route, net.PortName(link))
		}
		fmt.Fprintf(&out, "%s: %s to %s, ", f.Name, net.Nodes[f.Talker].Name, strings.Join(listeners, "+"))
		fmt.Fprintf(&out, "%dB every %v within %v, queue %d, route %v, release %v",
			f.Size, f.Period, f.Deadline, f.Queue, route, f.Release)
		if !f.Destination.IsZero() {
			fmt.Fprintf(&out, ", to %v", f.Destination)
		}
		if f.VLAN != nil {
			fmt.Fprintf(&out, " in VLAN %d", *f.VLAN)
		}
		describeMessage(&out, f)
		out.WriteString("\n")
	}
	for id, l := range net.Links {
		fmt.Fprintf(&out, "%s: %v, %v long, %v to process, cut %d, %d entries, port %q\n",
			net.PortName(topo.LinkID(id)), l.Rate, l.Propagation, l.Processing,
			l.CutThrough, l.MaxGateEntries, l.Interface)
	}
	return out.String()
}

func describeMessage(out *strings.Builder, f topo.Flow) {
	if f.FramesPerPeriod() > 1 {
		fmt.Fprintf(out, ", %d frames", f.FramesPerPeriod())
	}
	if f.MinSize != 0 {
		fmt.Fprintf(out, ", at least %dB", f.MinSize)
	}
	if f.Frequency != (topo.Frequency{}) {
		fmt.Fprintf(out, ", at %v", f.Frequency)
	}
	if f.Jitter != nil {
		fmt.Fprintf(out, ", jitter %v", *f.Jitter)
	}
	if f.Untimed {
		out.WriteString(", untimed")
	}
}

// An outcome is what loading must give: a fragment of the network's description, and of each warning in turn.
type outcome struct {
	network  string
	warnings []string
}

func reads(network string, warnings ...string) outcome {
	return outcome{network: network, warnings: warnings}
}

func (want outcome) check(t *testing.T, options topo.LoadOptions, paths ...string) {
	t.Helper()
	net, warnings, err := topo.LoadWith(options, paths...)
	if err != nil {
		t.Fatal(err)
	}
	if got := describe(net); !strings.Contains(got, want.network) {
		t.Errorf("want %q in\n%s", want.network, got)
	}
	if len(warnings) != len(want.warnings) {
		t.Fatalf("got the warnings %q, want %q", warnings, want.warnings)
	}
	for i, fragment := range want.warnings {
		if !strings.Contains(warnings[i], fragment) {
			t.Errorf("want %q in the warning %q", fragment, warnings[i])
		}
	}
}

// checkInEitherOrder writes two sheets, under names that tell nothing, and loads them.
func (want outcome) checkInEitherOrder(t *testing.T, first, second string) {
	t.Helper()
	a, b := testnet.File(t, "a.csv", first), testnet.File(t, "b.csv", second)
	want.check(t, topo.LoadOptions{}, a, b)
	want.check(t, topo.LoadOptions{}, b, a)
}

func TestSheetsThatWereHalfRead(t *testing.T) {
	for files, want := range map[string]outcome{
		"links.csv upd.csv":   reads("a: plc to drive, 100B every 4ms"),
		"links.csv rate.csv":  reads("a: plc to drive, 100B every 10ms"),
		"links.csv prio.csv":  reads("every 4ms within 4ms, queue 5"),
		"links.csv qcc.csv":   reads("100B every 250µs within 100µs, queue 7, route [], release <nil>, 4 frames"),
		"links.csv video.csv": reads("at 30Hz"),
		"links.csv book.xlsx": reads("position: drive to plc, 1200B every 250µs within 100µs"),
		"flows.csv type.csv":  reads("core→edge: 100Mbps"),
		"flows.csv len.csv":   reads("core→edge: 1Gbps, 10µs long"),
		"flows.csv typo.csv": reads("aux→Edge", `typo.csv:7: nodes that differ only in letter case or spaces, `+
			`and may be meant as one: "Edge" and "edge"`),
		"links2.csv class-names.csv":   reads("front: cam to ecu, 900B every 400µs within 400µs, queue 6"),
		"links2.csv node-headings.csv": reads("brake: plc to ecu, 90B every 1ms within 500µs, queue 7", `"StreamType"`),
	} {
		t.Run(files, func(t *testing.T) {
			first, second, _ := strings.Cut(files, " ")
			folder := filepath.Join("testdata", "sheets")
			want.check(t, topo.LoadOptions{}, filepath.Join(folder, first), filepath.Join(folder, second))
		})
	}
}

const star = "from,to\nx,S\nS,y\nS,z\n"

func TestFlowsInTheWordsOfEachTrade(t *testing.T) {
	for _, c := range []struct {
		sheet string
		want  outcome
	}{
		{"Provider,Consumer,Send clock (ms),Reduction ratio\nx,y,0.25,8", reads("x to y, 1500B every 2ms")},
		{"Provider,Consumer,Send clock factor,Reduction ratio\nx,y,32,4", reads("every 4ms")},
		{"Producer,Consumers,RPI (ms)\nx,y z,2.5", reads("x to y+z, 1500B every 2.5ms")},
		{"talker,listener,RPI (ms),Update time (ms)\nx,y,,2\nx,z,5,", reads("f1: x to z, 1500B every 5ms")},
		{"VL ID,Source ES,Destination ES,BAG,Lmax\n101,x,y,32,200", reads("101: x to y, 200B every 32ms")},
		{"svID,Publisher,Subscriber(s),Sample rate (Hz)\nMU1,x,y,4000", reads("MU1: x to y, 1500B every 250µs")},
		{"Publisher,Subscriber,Transfer time class,VLAN priority\nx,y,TT6,4", reads("within 3ms, queue 4")},
		{"talker,listener,period\nx,y,8 kHz", reads("every 125µs")},
		{"talker,listener,fps\nx,y,25", reads("every 40ms")},
		{"talker,listener,Rate (1/s)\nx,y,50", reads("every 20ms")},
		{"talker,listener,Interval (s)\nx,y,1/8000", reads("every 125µs")},
		{"talker,listener,period (ms)\nx,y,0.30000000000000004", reads("every 300µs")},
		{"talker,listener,Frequency (Hz)\nx,y,4800", reads("at 4800Hz")},
		{"talker,listener,Priority (0-7)\nx,y,PCP 3", reads("queue 3")},
		{"talker,listener,EarliestTransmitOffset (us),LatestTransmitOffset (us)\nx,y,10,20",
			reads("release &{10µs 20µs}")},

		{"name,source,path\nf,x,x S y", reads("f: x to y")},
		{"name,path\nf,x > S > y; x > S > z",
			reads("x to y+z, 1500B every 1ms within 1ms, queue 7, route [x→S S→y S→z]")},
		{"talker,listener,path\nx,y,S", reads("route [x→S S→y]")},

		{"Line 3 of 2026\ntalker,listener\nx,y", reads("x to y")},
		{"Cycle:,4\ntalker,listener\nx,y",
			reads("every 1ms", `b.csv:1: what stands above the header was not read: "Cycle:", "4"`)},
		{"All flows at 250 µs\ntalker,listener\nx,y", reads("every 1ms", `not read: "All flows at 250 µs"`)},

		{"talker,listener,Priority\nx,y,High",
			reads("queue 7", `"Priority" is no queue (line 2: "High" is not a queue`)},
		{"talker,listener,Rate (Mbit/s)\nx,y,5", reads("every 1ms",
			"defaults that filled in: size = 1500, period = 1ms, deadline = the period, queue = 7")},
		{"talker,listener,period,RPI\nx,y,2ms,4ms", reads("every 2ms", `"RPI" gives way to "period"`)},
		{"talker,listener,Reduction ratio\nx,y,4", reads("every 1ms", `"Reduction ratio" has no effect`)},
		{"talker,listener,,Notes\nx,y,5,", reads("x to y", `columns that were not read: "column 3";`)},
		{"talker,listener,VL\nx,y,1\nx,z,1", reads("f1: x to z", `"VL" is no name (line 3: "1" is there twice)`)},
		{"talker,listener,Jitter,VLAN ID\nx,y,1us,5", reads("in VLAN 5, jitter 1µs")},
		{"talker,listener,Jitter\nx,y,low", reads("release <nil>\n", `"Jitter" is no jitter`)},
		{"talker,listener,Redundancy\nx,y,2", reads("x to y", `"Redundancy" is not supported`)},
		{"talker,listener,Burst size\nx,y,3000", reads("release <nil>\n", "it may count frames or bytes")},
		{"talker,listener,Frames per cycle\nx,y,1\nx,z,-", reads("release <nil>\nf1")},
		{"talker,listener,Frames per cycle\nx,y,0", reads("release <nil>\n", `"0" is not a count from 1`)},
		{"talker,listener,Lmin,Lmax\nx,y,17,200", reads("release <nil>, at least 64B")},
		{"talker,listener,Message size\nx,y,60000", reads("41 frames")},
		{"talker,listener,message\nx,y,60000", reads("41 frames")},
		{"talker,listener,Message (bytes)\nx,y,60000", reads("41 frames")},
		{"talker,listener,Message\nx,y,60000", reads("release <nil>\n", "may be ids")},
		{"talker,listener,size,Message size\nx,y,200,8", reads("release <nil>\n", `"Message size" has no effect`)},
		{"talker,listener,frames,Message size\nx,y,4,100", reads("4 frames", `"Message size" has no effect`)},
		{"talker,listener,timed\nx,y,no", reads("untimed")},
		{"talker,listener,Frequency (Hz),Samples per cycle,noASDU\nx,y,60,80,2", reads("at 2400Hz")},
		{"talker,listener,Frequency (Hz),Samples per cycle\nx,y,4800,80", reads("at 4800Hz", "has no effect")},
		{"talker,listener,Packet rate (Hz),noASDU\nx,y,2400,2", reads("at 2400Hz", `"noASDU" has no effect`)},
		{"talker,listener,Cycle time,Samples per cycle\nx,y,20ms,80", reads("every 20ms", "has no effect")},
		{"talker,listener,period (ms)\nx,y,33.3333333", reads("33.333333ms, queue 7, route [], release <nil>\n", "is rounded")},
		{"talker,listener,fps\nx,y,29.97002997", reads("every 33.366667ms", "is rounded")},
		{"talker,listener,fps\nx,y,30000/1001", reads("at 29.97002997Hz")},
		{"talker,listener,fps,Earliest offset (ms)\nx,y,60,1", reads("release &{1ms 16.666665ms}")},
		{"name,talker,listener\nA 1,x,y\na1,x,z", reads("a1: x to z", `flows that differ only in letter case`)},
	} {
		heading, _, _ := strings.Cut(c.sheet, "\n")
		t.Run(heading, func(t *testing.T) { c.want.checkInEitherOrder(t, star, c.sheet) })
	}
}

func TestLinksInTheWordsOfEachTrade(t *testing.T) {
	for row, want := range map[string]outcome{
		"Speed\n1000Base-T1":           reads("x→y: 1Gbps"),
		"PHY\n2.5GBASE-T":              reads("x→y: 2.5Gbps"),
		"Medium\n10BASE-T1L":           reads("x→y: 10Mbps"),
		"Link type\nFast Ethernet":     reads("x→y: 100Mbps"),
		"Speed\n10 GbE":                reads("x→y: 10Gbps"),
		"Speed\n100M":                  reads("x→y: 100Mbps"),
		"Cable length\n1.5 km":         reads("7.5µs long"),
		"Distance [ft]\n100":           reads("152ns long"),
		"Length (m),delay\n100,1us":    reads("1µs long", `"Length (m)" has no effect`),
		"Length\n100":                  reads("0s long", `"Length" is no cable_length (line 2: 100 has no unit`),
		"Type\nfibre":                  reads("x→y: 1Gbps", "defaults that filled in: rate = 1Gbps, propagation = 0ns"),
		"Type\n100BASE-TX half duplex": reads("x→y: 1Gbps", `"Type" is no rate`),
	} {
		headings, cells, _ := strings.Cut(row, "\n")
		t.Run(row, func(t *testing.T) {
			want.checkInEitherOrder(t, "Device A,Device B,"+headings+"\nx,y,"+cells, "talker,listener\nx,y")
		})
	}
}

func TestSheetsAreToldApartByTheirColumnsAndByEachOther(t *testing.T) {
	const fastStar = "from,to,rate (Mbps)\nx,S,100\nS,y,100\nS,z,100\n"
	for _, c := range []struct {
		links, flows string
		want         outcome
	}{
		{star, "from,to\nx,y", reads("f0: x to y")},
		{star, "from,to,pcp\nx,y,3", reads("queue 3")},
		{star, "from,to,length\nx,y,200", reads("x to y, 200B")},
		{fastStar, "source,destination,type\nx,y,control", reads("f0: x to y", `"type"`)},
		{fastStar, "from,to,bandwidth (Mbps)\nx,y,2", reads("f0: x to y", "was taken for flows", `"bandwidth (Mbps)"`)},
		{"from,to,path,vlan\nx,y,tray 2,1", "talker,listener\nx,y",
			reads("x→y: 1Gbps", "taken for links", `"path", "vlan"`)},
		{"from,to,size\nx,S,AWG22\nS,y", "from,to,rate\nx,y,high",
			reads("f0: x to y", "taken for links", "taken for flows", `"size"`, `"rate"`)},
		{"from,to,priority\nx,y,1", "talker,listener\nx,y", reads("x→y: 1Gbps", "was taken for links", `"priority"`)},
	} {
		t.Run(c.flows, func(t *testing.T) { c.want.checkInEitherOrder(t, c.links, c.flows) })
	}

	_, err := loadSheets(t, "from,to\nx,y", "from,to\ny,x")
	testnet.WantError(t, err, "cannot tell whether this or", `by the headings "from", "to"`)
}

func TestTablesMayBeManyAndMayShareASheet(t *testing.T) {
	stacked := "Cables\n" + star + ",\nStreams,\nTalker,Listener,Size\nx,y,100\n\nx,z,0\n"
	_, err := topo.Load(testnet.File(t, "both.csv", stacked))
	testnet.WantError(t, err, `both.csv:11: flow "f1": size must be`)

	both := testnet.File(t, "both.csv", strings.Replace(stacked, "z,0", "z,64", 1))
	more := testnet.File(t, "more.csv", "name,sender,receiver\nback,y,x\n")
	reads("f1: x to z, 64B every 1ms within 1ms, queue 7, route [], release <nil>\nback: y to x").
		check(t, topo.LoadOptions{}, both, more)

	// These rows only look like headers.
	reads("f1: sender to receiver").checkInEitherOrder(t,
		"from,to\nsender,a\n\na,b\n\nb,receiver", "talker,listener\nreceiver,sender\n\nsender,receiver")
}

func TestAnyHeadingCanBeMapped(t *testing.T) {
	links := testnet.File(t, "kabel.csv", "Von;Nach;Rate;Tempo\nx;y;alt;100\n")
	flows := testnet.File(t, "daten.csv", "Von;Nach;Zykluszeit [ms];Takt;Frist_us;Bemerkung\nx;y;0,5;9;80;neu\n")
	columns := map[string]string{
		"von": "from", "Nach": "to", "Tempo": "speed (Mbit/s)", "Zykluszeit [ms]": "period", "Frist_us": "deadline",
		"Bemerkung": "ignore", "Rate": "ignore",
	}
	reads("every 500µs within 80µs, queue 7, route [], release <nil>\nx→y: 100Mbps", `not read: "Takt";`).
		check(t, topo.LoadOptions{Columns: columns}, links, flows)

	for mapping, want := range map[[2]string]string{
		{"Takt", "peroid"}: `--column "Takt": unknown column "peroid"; did you mean "period"?`,
		{"Takz", "size"}:   `--column: unknown heading "Takz"; did you mean "Takt"?`,
		{"Takt", "period"}: `daten.csv:1: the header has the column "period" twice, as "Zykluszeit [ms]" and "Takt"`,
	} {
		more := maps.Clone(columns)
		more[mapping[0]] = mapping[1]
		_, _, err := topo.LoadWith(topo.LoadOptions{Columns: more}, links, flows)
		testnet.WantError(t, err, want)
	}

	_, err := topo.Load(links, flows)
	testnet.WantError(t, err, "kabel.csv:1: found no header", `only "Von", "Nach", "Rate", "Tempo"`)
}
