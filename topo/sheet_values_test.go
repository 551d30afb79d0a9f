package topo_test

import (
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/topo"
)

// The start of a sheet of flows, and the start of its row.
const (
	flowEnds = "talker,listener,"
	xToY     = "\nx,y,"
)

func TestValuesOfFlowsAsPeopleWriteThem(t *testing.T) {
	for _, c := range []struct {
		headings, cells string
		want            outcome
	}{
		{"Requested Packet Interval (RPI) [ms]", "10", reads("every 10ms")},
		{"Bandwidth Allocation Gap (BAG)", "8", reads("every 8ms")},
		{"GenMsgCycleTime", "20", reads("every 20ms")},
		{"Cycle time [msec.]", "2", reads("every 2ms")},
		{"Send clock (ms),Reduction factor", "1,4", reads("every 4ms")},
		{"Interval numerator,Interval denominator", "1,8000", reads("every 125µs")},
		{"interval/numerator,interval/denominator", "1,30", reads("at 30Hz")},
		{"Frequency (Hz),Sample rate (Hz)", "50,4000", reads("every 250µs", `"Frequency (Hz)" gives way`)},
		{"Frame rate (fps),Packet rate (pps)", "30,2000", reads("every 500µs", `"Frame rate (fps)" gives way`)},
		{"Sample rate (Hz),noASDU", "4000,2", reads("every 500µs")},
		{"Frequency (Hz),Samples per cycle", "50,80", reads("every 250µs")},

		{"Lmax (bits)", "1600", reads("200B")},
		{"Size (octet)", "100", reads("100B")},

		{"Transfer time", "TT6", reads("within 3ms")},
		{"Transfer time class", "TT5 (10 ms)", reads("within 10ms")},
		{"Transfer time class", "TT5 (4 ms)", reads("within 1ms", "is no transfer_time_class")},
		{"Transfer time (ms)", "≤ 3", reads("within 3ms")},
		{"Max. end-to-end latency (us)", "<300", reads("within 300µs")},
		{"Latency (max)", "300us", reads("within 300µs")},
		{"Deadline,Offset", "n/a,-", reads("within 1ms, queue 7, route [], release <nil>")},
		{"Offset", "10..20us", reads("release &{10µs 20µs}")},

		{"PCP (3 bit)", "5", reads("queue 5")},
		{"Traffic class,PCP", "Isochronous,6", reads("queue 6", `"Traffic class" is no queue (it holds no numbers)`)},
		{"Traffic class,PCP", "2,6", reads("queue 2", `"PCP" gives way`)},
		{"Class", "1", reads("queue 7", "may be classes of EtherNet/IP")},
		{"Class", "P2", reads("queue 7", "may be classes of EtherNet/IP")},
		{"Class", "TC1", reads("queue 1")},
		{"Class", "1" + xToY + "6", reads("queue 1")},
		{"Priority (1 = highest)", "1", reads("queue 7", "may not count as queues do")},
		{"Priority (802.1Q; 7 = highest)", "1", reads("queue 1")},

		{"Route", "x-S-y", reads("route [x→S S→y]")},
		{"Route", "x - S - y", reads("route [x→S S→y]")},
		{"Route", "x => S --> y", reads("route [x→S S→y]")},
	} {
		t.Run(c.headings, func(t *testing.T) { c.want.checkInEitherOrder(t, star, flowEnds+c.headings+xToY+c.cells) })
	}
}

func TestListsOfListeners(t *testing.T) {
	for _, list := range []string{"{y, z}", "(y z)", "['y', 'z']", "y/z", "y + z", "y & z", "y\nz"} {
		reads("x to y+z,").checkInEitherOrder(t, star, "talker,listener\nx,\""+list+`"`)
	}
}

func TestValuesOfLinksAsPeopleWriteThem(t *testing.T) {
	for row, want := range map[[2]string]outcome{
		{"Cable", "10m"}:                    reads("x→y: 1Gbps", `"Cable" is no rate`),
		{"Cable type", "5 M"}:               reads("x→y: 1Gbps", `"Cable type" is no rate`),
		{"Type", "5G"}:                      reads("x→y: 1Gbps", `"Type" is no rate`),
		{"Speed", "5G"}:                     reads("x→y: 5Gbps"),
		{"Type", "100M"}:                    reads("x→y: 100Mbps"),
		{"Type", "100BaseTXHD"}:             reads("x→y: 1Gbps", `"Type" is no rate`),
		{"Type", "100BASE-TX FD"}:           reads("x→y: 100Mbps"),
		{"Speed", "100 Mbit/s full duplex"}: reads("x→y: 100Mbps"),
		{"Speed", "10 Gbit/sec"}:            reads("x→y: 10Gbps"),
		{"Mbit/s", "100"}:                   reads("x→y: 100Mbps"),
	} {
		t.Run(row[1], func(t *testing.T) {
			want.checkInEitherOrder(t, "ECU A,ECU B,"+row[0]+xToY+row[1], "talker,listener\nx,y")
		})
	}
}

func TestRefusalsQuoteTheCellAsItStands(t *testing.T) {
	for row, want := range map[[2]string]string{
		{"Period (ms)", "about 1000"}:    `"about 1000" is not a time`,
		{"Period", "0 Hz"}:               `"0 Hz" is not a frequency`,
		{"Period (s)", "1e30"}:           `"1e30" is too large`,
		{"Period (ms)", "-"}:             `"-" is not a time`,
		{"Size (bytes)", "64-128"}:       `"64-128" is not a size`,
		{"Size", "1.2 kB"}:               `"1.2 kB" is not a size`,
		{"Size (bits)", "1001"}:          `"1001", in bits, is not a whole number of bytes`,
		{"Frame size (payload)", "100"}:  `"100" has no unit, and the heading's "payload" is none`,
		{"Queue (1-8)", "5"}:             `the heading's "1-8" may not count as queues do`,
		{"Queue", "TC 5 or 6"}:           `"TC 5 or 6" is not a queue`,
		{"Interval denominator", "8000"}: "needs both a numerator and a denominator",
	} {
		_, err := loadSheets(t, star, flowEnds+row[0]+xToY+row[1])
		testnet.WantError(t, err, want)
	}
	_, err := loadSheets(t, "from,to,Speed (Mbit/s)\nx,y,about 1000", "talker,listener\nx,y")
	testnet.WantError(t, err, `"about 1000" is not a rate`)
}

func TestUnitsMayHaveARowOfTheirOwn(t *testing.T) {
	const flows = "talker,listener,Period,Size,Jitter\n-,,[ms],bytes,us\nx,y,2,100,"
	reads("x to y, 100B every 2ms").checkInEitherOrder(t, star, flows)
	reads("x→y: 100Mbps, 50ns").checkInEitherOrder(t, "from,to,rate,length\n,,Mbit/s,m\nx,y,100,10", flows)
	reads("every 2ms").checkInEitherOrder(t, star, "talker,listener,RPI (ms)\n,,ms\nx,y,2")
	reads("f0: B to s").checkInEitherOrder(t, "from,to\nB,s", "talker,listener\nB,s") // nodes, and no units

	_, err := loadSheets(t, star, flows+"\nx,y,soon")
	testnet.WantError(t, err, `:4: Period (ms): "soon" is not a time`)
	_, err = loadSheets(t, star, "talker,listener,RPI (ms)\n,,s\nx,y,2")
	testnet.WantError(t, err, `RPI (ms) (s): "2" has no unit`)
}

func TestASecondColumnOfNodesIsRefused(t *testing.T) {
	_, err := loadSheets(t, star, "Provider,Consumer,Consumer\nx,y,z")
	testnet.WantError(t, err, `the column "listener" twice, as "Consumer" and "Consumer"`)
}

func TestAMappedHeadingKeepsItsUnit(t *testing.T) {
	links := testnet.File(t, "links.csv", star)
	flows := testnet.File(t, "flows.csv", flowEnds+"Takt (us),FrameBits,Rang (1-8)"+xToY+"4000,800,5")
	columns := map[string]string{"Takt (us)": "BAG", "FrameBits": "size", "Rang (1-8)": "queue"}
	reads("100B every 4ms within 4ms, queue 5").check(t, topo.LoadOptions{Columns: columns}, links, flows)
}
