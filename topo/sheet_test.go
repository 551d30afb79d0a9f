package topo_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/topo"
)

const (
	sheetsAsTOML = `name = "flows"
links = [{ between = ["plc 1", "S"], interfaces = ["", "swp1"] },
  { between = ["S", "2"], rate = "2.5Gbps", propagation = "50ns" },
  { between = ["S", "c"], one_way = true }, { between = ["c", "S"], rate = "100Mbps", one_way = true }]
devices = ["plc 1", "2", "c"]
switches = ["S"]
flows = [{ name = "=a", talker = "plc 1", listeners = ["2", "c"], size = 64, period = "250us", release = ["0us", "10us"] },
  { name = "b", talker = "c", listener = "plc 1", period = "1ms", deadline = "500us", queue = 6, route = ["c", "S", "plc 1"] }]`
	linkSheet = "from,to,rate,propagation,to interface\nplc 1,S,,,swp1\nS,2,2.5Gbps,50ns\nS,c\nc,S,100Mbps\n"
	flowSheet = "name,talker,listeners,size,period,deadline,queue,route,release\n" +
		"'=a,plc 1,\"2, c\",64,250us,,,,0..10us\nb,c,plc 1,,1ms,500us,6,c > S > plc 1\n"
)

// byName writes a network out in a form that does not depend on the order of its nodes.
func byName(net *topo.Network) (lines []string) {
	for id, link := range net.Links {
		port := net.PortName(topo.LinkID(id))
		lines = append(lines, fmt.Sprint(port, net.Nodes[link.From].Switch, link.Rate, link.Propagation,
			link.Interface))
	}
	for _, f := range net.Flows {
		ends := fmt.Sprint(net.Nodes[f.Talker], len(f.Listeners), net.Nodes[f.Listeners[0]])
		lines = append(lines, fmt.Sprint(f.Name, ends, f.Size, f.Period, f.Deadline, f.Queue, f.Route, f.Release))
	}
	return lines
}

func loadSheets(t *testing.T, links, flows string) (*topo.Network, error) {
	return topo.Load(testnet.File(t, "links.csv", links), testnet.File(t, "flows.csv", flows))
}

// loadUnnamed loads files whose names tell nothing of their format.
func loadUnnamed(t *testing.T, contents []string) (*topo.Network, error) {
	var paths []string
	for i, content := range contents {
		paths = append(paths, testnet.File(t, fmt.Sprint(i), content))
	}
	return topo.Load(paths...)
}

func TestSheetsAsPeopleSaveThem(t *testing.T) {
	want := byName(testnet.Must(topo.Parse("t.toml", []byte(sheetsAsTOML))))
	network, _, _ := strings.Cut(sheetsAsTOML, "flows = ")
	for name, files := range map[string][]string{
		"clean":     {linkSheet, flowSheet},
		"with TOML": {flowSheet, network},
		"all three": {flowSheet, "[defaults]\nsize = 1500", linkSheet},
		"as they come": {
			"From,To,Link rate (MBit/s),Propagation Nanoseconds,To Port,Rack\n" +
				"plc 1,S,,,swp1,19\" left\nS,2,2500,50\nS,c\nc,S,100\n",
			strings.Repeat("A long title in which nothing is a heading ", 1000) +
				"\nFlow ID,Flow name,Name (long),Sender,Receivers,\"Packet size\n[Bytes]\"," +
				"CycleTimeUs,Max latency microseconds,PCP,Traffic class,Path,Offset (us),Cycle notes\n" +
				"1,=a,x,plc 1,2 c,64,250,,1,,,0..10,none\n2,b,y,c,plc 1,,1000,500,1,6,c S > plc 1\n",
		},
		"German": {
			"Kabel der Anlage;;;\r\n\r\nNotiz;Source;Target;Speed [Gbit/s];Delay (\xb5s);To Port\r\n" +
				"alt;plc 1;S;;0;swp1\r\n;S;2,0;2,5;0,05\r\n;;;;\r\n;S;c;1\r\n;c;S;0,1\r\n",
			"\ufeffsep=;\nSTREAM;SRC;DST;SIZE (BYTES);PERIOD\u00a0（MS）;deadline_ns;PCP;Path;Offset in us\n" +
				"=a;plc 1;2 c;6,4E+01;0,25;;;;0 .. 10\nb;c;plc 1;1500,0;1;5e5;6;c -> S -> plc 1\n",
		},
	} {
		net, err := loadUnnamed(t, files)
		if err != nil || !reflect.DeepEqual(byName(net), want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestSheetErrorsNameLineAndCause(t *testing.T) {
	for _, c := range []spoiler{
		{"250us", "250",
			`flows.csv:2: period: 250 has no unit; write it into the cell, or into the heading, as in "period (us)"`},
		{"250us", `"1,250us"`, `flows.csv:2: period: "1,250" may hold a decimal mark or a thousands separator`},
		{"250us", "0", `flows.csv:2: flow "=a": period must be from 1ns`},
		{",size,", ",size (words),", `flows.csv:2: size (words): "64" has no unit, and the heading's "words" is none`},
		{"deadline", "dealdine (us)", `flows.csv:1: unknown column "dealdine (us)"; did you mean "deadline"?`},
		{"deadline", "deadline hard", `flows.csv:3: unknown column "deadline hard"; call it "deadline"`},
		{"deadline", "Latency (us)", `flows.csv:3: unknown column "Latency (us)"; call it "deadline"`},
		{"size", "Payload", `flows.csv:2: unknown column "Payload"; call it "size"`},
		{"release", "listener 2", `flows.csv:1: unknown column "listener 2"; list them all in the column "listeners"`},
		{"period,deadline", "interval,cycle",
			`flows.csv:1: the header has the column "period" twice, as "interval" and "cycle"`},
		{"\nb,", "\n\n\nb" + strings.Repeat(",", 2<<20),
			"flows.csv:5: there are more bytes in this row than the limit"},
		{"2, c", strings.Repeat("c ", 5001), "flows.csv:2: there are more listeners than the limit of 5000"},
		{"\nb,", "\n\"b,", `flows.csv:3: extraneous or missing " in quoted-field`},
		{"talker", "origin", "flows.csv:2: route is empty"},
		{"talker,listeners,size,period,deadline,queue,route", "origin,listeners,size,period,deadline,queue,via",
			`flows.csv:1: the header has no column "talker", only "name", "origin", "listeners"`},
		{"\nb,", "\n=a,", `flows.csv:3: flow "=a": the name is used twice`},
		{"2, c", "2, plc 2", `flows.csv:2: unknown node "plc 2"; did you mean "plc 1"?`},
		{"a,plc 1,", "a,,", "flows.csv:2: talker is empty"},
		{"b,c,plc 1,,1ms,500us,6,c > ", "b,,plc 1,,1ms,500us,6,", `flows.csv:3: route ends at the switch "S"`},
		{"S,2,", "S,#REF!,", `links.csv:3: to: "#REF!" is a formula that failed`},
		{"S,2,", "s,2,",
			`flows.csv:2: flow "=a": no route through switches leads from "plc 1" to "2"; there are nodes that`},
		{"c,S,100Mbps", "c,c", "links.csv:5: link c→c: it joins a node to itself"},
		{"100Mbps", "100", "links.csv:5: rate: 100 has no unit"},
		{"from,to", "here,there", `links.csv:1: the header has no column "from", only "here", "there", "rate"`},
	} {
		_, err := loadSheets(t, c.apply(linkSheet), c.apply(flowSheet))
		testnet.WantError(t, err, c.want)
	}
	_, err := loadSheets(t, "from,to\na,b\nc,d\n", "talker,listener\na,b\na,d\n")
	testnet.WantError(t, err, `flows.csv:3: flow "f1": no route through switches leads from "a" to "d"`)
}

func TestTooLargeAScenarioIsRefusedByItsLimit(t *testing.T) {
	for want, files := range map[string][]string{
		"more nodes than the limit of 20000":  {"devices = [" + strings.Repeat("'a',", 20_001) + "]"},
		"more flows than the limit of 200000": {strings.Repeat("[[flows]]\n", 200_001)},
		"more links than the limit of 200000": {"from,to\n" + strings.Repeat("a,b\n", 200_001), flowSheet},
		"flows than the limit of 200000":      {tsnkitStreams + strings.Repeat("1\n", 200_000), tsnkitLinks},
		"nodes than the limit of 20000":       {ziggoFlows, `{"src": 0, "nodes": [` + strings.Repeat("{},", 20_001)},
		"more listeners than the limit of 5000": {tsnbenchNetwork, `{"a": {"cycle_time_ns": 1, "destinations": [` +
			strings.Repeat("1,", 5001)},
		"nested deeper than the limit of 32": {ziggoNetwork, `[{"MD": ` + strings.Repeat("[", 40)},
	} {
		_, err := loadUnnamed(t, files)
		testnet.WantError(t, err, want)
	}
}

func fuzzPair(f *testing.F, first, second string) {
	f.Add(first, second)
	f.Fuzz(func(t *testing.T, first, second string) {
		net, err := topo.Load(testnet.File(t, "input", first), testnet.File(t, "input", second))
		wantValidOrNamed(t, net, err, "input:")
	})
}

func FuzzSheets(f *testing.F) {
	f.Add("From,To,Type,Length (m)\nx,S,100BASE-TX,5\nS,y,1GbE,2\n\nVL,Path,BAG,Priority\n1,x S y,2,TC7\n",
		"Provider;Consumer;Send clock factor;Reduction ratio;Rate (Hz);LatestTransmitOffset\ny;x;32;2;;1/30 ms\n")
	fuzzPair(f, linkSheet, flowSheet)
}

func FuzzTSNBench(f *testing.F) { fuzzPair(f, tsnbenchStreams, tsnbenchNetwork) }
func FuzzZIGGO(f *testing.F)    { fuzzPair(f, ziggoFlows, ziggoNetwork) }
