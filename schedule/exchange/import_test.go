package exchange_test

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/schedule/exchange"
	"github.com/tsnforge/tsnforge/topo"
)

// Stream 0 waits at switch 0, and stream 1 goes by in another queue. Stream 0's second frame is sent 1 µs later.
var waiting = map[string]string{
	"task.csv":   "stream,src,dst,size,period,deadline,jitter\n0,1,[3],100,50000,30000,0\n1,2,[3],200,100000,30000,0\n",
	"topo.csv":   "link,q_num,rate,t_proc,t_prop\n\"(1, 0)\",8,1,2000,0\n\"(2, 0)\",8,1,2000,0\n\"(0, 3)\",8,1,2000,0\n",
	"OFFSET.csv": "stream,frame,offset\n0,0,0\n0,1,1000\n1,0,0\n",
	"ROUTE.csv":  "stream,link\n0,\"(1, 0)\"\n0,\"(0, 3)\"\n1,\"(2, 0)\"\n1,\"(0, 3)\"\n",
	"QUEUE.csv":  "stream,frame,link,queue\n0,0,\"(1, 0)\",0\n0,0,\"(0, 3)\",1\n0,0,\"(2, 0)\",5\n1,0,\"(2, 0)\",0\n1,0,\"(0, 3)\",2\n",
	"DELAY.csv":  "stream,frame,delay\n0,0,1\n",
	"GCL.csv": `link,queue,start,end,cycle
"(1, 0)",0,0,800,100000
"(1, 0)",0,51000,51800,100000
"(2, 0)",0,0,1600,100000
"(0, 3)",2,3600,5200,100000
"(0, 3)",1,9000,9800,100000
"(0, 3)",1,57000,57800,100000
`,
}

var testbed = map[string]string{
	"config.json": `{"nodes": [{"id": 0, "type": "switch"}, {"id": 1, "type": "device"}, {"id": 2, "type": "device"}],
"links": [{"src": 1, "src_port": 0, "dst": 0}, {"src": 0, "src_port": 3, "dst": 2}], "fwd": [{"src": 0, "dst": 2, "src_port": 3}]}`,
	"schedule.json": `[{"type": "switch", "id": 0, "schedule": [{"period": 8, "start": 0, "end": 4, "job_id": 9}]},
{"type": "link", "from": 1, "to": 0, "schedule": [{"period": 64, "start": 63, "end": 66, "job_id": 1, "flow_id": 2}]},
{"type": "link", "from": 0, "to": 2, "schedule": [{"period": 64, "start": 3, "end": 5, "job_id": 1, "flow_id": 2}]}]`,
}

var devices = map[string]string{
	"net.toml": `switches = ["S"]
devices = ["x", "y"]
links = [["x", "S"], { between = ["S", "y"], interfaces = ["swp1", "enp2s0"] }]
flows = [{ talker = "x", listener = "y", size = 117, release = "0us" }]
margin = 0`,
	"x.json": `[{"kind": "noqueue", "dev": "lo", "root": true},
{"kind": "taprio", "dev": "eth0", "root": true, "options": {"map": [0, 0, 0, 0, 0, 0, 0, 1], "base_time": 1.7e18,
"schedule": [{"gatemask": "0x2", "interval": 2000}, {"gatemask": "0x1", "interval": 998000}]}}, {"kind": "pfifo", "dev": "eth0", "parent": "100:1"}]`,
	"reply from S.xml": `<?xml version="1.0" encoding="ISO-8859-1"?><rpc-reply><data><interfaces><interface><name>swp1</name><b:bridge-port><gate-parameter-table>
<gate-enabled>true</gate-enabled><admin-control-list><gate-control-entry><index>0</index></gate-control-entry></admin-control-list>
<oper-control-list>
<gate-control-entry><index>7</index><time-interval-value>5</time-interval-value><gate-states-value>127</gate-states-value></gate-control-entry>
<gate-control-entry><index>2</index><time-interval-value>3000</time-interval-value><gate-states-value>128</gate-states-value></gate-control-entry>
</oper-control-list><oper-cycle-time><numerator>1</numerator><denominator>1000</denominator></oper-cycle-time>
<oper-base-time><seconds>1700000001</seconds><nanoseconds>10000</nanoseconds></oper-base-time>
</gate-parameter-table></b:bridge-port></interface></interfaces></data></rpc-reply>]]>]]>`,
}

// edited writes a set of files, with the first match of old replaced in the one that is named.
func edited(t testing.TB, set map[string]string, name, old, replacement string) []string {
	var files []exchange.File
	for each, content := range set {
		if each == name {
			content = strings.Replace(content, old, replacement, 1)
		}
		files = append(files, exchange.File{Name: each, Content: []byte(content)})
	}
	return slices.Sorted(slices.Values(written(t, files)))
}

func TestSchedulesWorkedOutByHand(t *testing.T) {
	for want, set := range map[string]map[string]string{
		"[00→3 9µs 1 [0s -2µs] 01→0 0s 0 [0s 1µs] 10→3 3.6µs 2 [] 12→0 0s 0 []]": waiting,
		"[1.20→2 1.097728ms 7 [] 1.21→0 1.032192ms 7 []]":                        testbed,
		"[f0S→y 10µs 7 [] f0x→S 0s 7 []]":                                        devices,
	} {
		plan := imported(edited(t, set, "", "", "")...)
		path := filepath.Join(t.TempDir(), "plan.json")
		plan = testnet.Must(schedule.Load(testnet.Must(path, plan.Save(path))))
		if got := strings.ReplaceAll(fmt.Sprint(startsOf(plan)), " ", ""); got != strings.ReplaceAll(want, " ", "") || strayPostcard(plan, 0) != "" {
			t.Errorf("got %v, want %s; %s", startsOf(plan), want, strayPostcard(plan, 0))
		}
		c := testnet.Must(testnet.Must(campaign.NewTestbed(plan)).Run(t.Context(), campaign.Options{Cases: 60}))
		if c.Count(campaign.Alarmed) == 0 || c.Count(campaign.Alarmed) == 60 {
			t.Errorf("%s: of 60 cases %d are alarmed", want, c.Count(campaign.Alarmed))
		}
	}
}

// Each port opens its gates for a random half of the time, so frames wait, and not alike in every period.
func TestImportedTimesAreThoseOfTheSimulator(t *testing.T) {
	skewed := 0
	testnet.Check(t, func(rt *rapid.T) {
		plan := scheduled(testnet.Network(rt))
		for id := range plan.Gates {
			cycle := rapid.SampledFrom([]time.Duration{100, 200, 400}).Draw(rt, "cycle") * time.Microsecond
			opens := time.Duration(rapid.IntRange(1, 20).Draw(rt, "opens")) * time.Microsecond
			plan.Network.Links[id].MaxGateEntries = 0
			plan.Gates[id] = topo.GateList{{Gates: 0x20, Duration: opens}, {Gates: 0xa0, Duration: cycle/2 - opens}, {Gates: 0x80, Duration: cycle / 4}, {Gates: 1, Duration: cycle / 4}}
		}
		path := filepath.Join(t.TempDir(), "plan.json")
		back, warnings, err := exchange.Import(t.Context(), exchange.ImportOptions{}, append(written(t, exported(plan, exchange.YANG, exchange.ExportOptions{}), ".xml"), testnet.Must(path, plan.Save(path)))...)
		if err != nil || len(warnings) > 0 {
			rt.Fatal(err, warnings)
		}
		if stray := strayPostcard(back, 6*time.Millisecond); stray != "" {
			rt.Fatal(stray)
		}
		if slices.ContainsFunc(slices.Concat(back.Hops...), func(hop schedule.Hop) bool { return hop.Skews != nil }) {
			skewed++
		}
	})
	if skewed < 10 {
		t.Errorf("only %d plans had skews", skewed)
	}
}

func TestFlowsTakeTheQueuesThatHaveWindows(t *testing.T) {
	scenario := edited(t, map[string]string{"task.csv": waiting["task.csv"], "topo.csv": waiting["topo.csv"]}, "", "", "")
	set := maps.Clone(waiting)
	set["OFFSET.csv"], set["GCL.csv"] = strings.Replace(set["OFFSET.csv"], "0,1,1000\n", "", 1), strings.NewReplacer("51000,51800", "50000,50800", "57000,57800", "59000,59800").Replace(set["GCL.csv"])
	plan := imported(edited(t, set, "", "", "")...)
	if back := imported(append(scenario, written(t, exported(plan, exchange.YANG, exchange.ExportOptions{}))...)...); !slices.Equal(startsOf(back), startsOf(plan)) {
		t.Errorf("%v became %v", startsOf(plan), startsOf(back))
	}
}

func TestImportErrorsNamePlaceAndCause(t *testing.T) {
	for _, c := range []struct {
		set                          map[string]string
		name, old, replacement, want string
	}{
		{waiting, "GCL.csv", "9000,9800", "9000,8000", "GCL.csv:6: end must be from 9000"},
		{waiting, "GCL.csv", "9800,100000", "9800,50000", "GCL.csv:6: the cycle of this link is 100000 in an earlier row"},
		{waiting, "GCL.csv", "(2, 0)", "(2, 3)", `GCL.csv:4: there is no link from "2" to "3"`},
		{waiting, "GCL.csv", "cycle", "period", `GCL.csv:1: the header has no column "cycle"`},
		{waiting, "GCL.csv", "link,queue,start,end,cycle", "stream,frame,offset", "a second file with the columns"},
		{waiting, "OFFSET.csv", "0,1,", "0,2,", `OFFSET.csv: flow "0" has no offset for its frame 1`},
		{waiting, "OFFSET.csv", "1,0,0", "7,0,0", `OFFSET.csv:4: unknown flow "7"`},
		{waiting, "ROUTE.csv", "1,\"(0, 3)\"", "", `ROUTE.csv:4: flow "1": its route does not reach 3`},
		{waiting, "QUEUE.csv", "(2, 0)\",5", "(0, 3)\",5", "QUEUE.csv:4: the frames of one stream take different queues"},
		{waiting, "QUEUE.csv", "1,0,\"(0, 3)\",2", "", `QUEUE.csv: flow "1" has no queue at port 0→3`},
		{waiting, "DELAY.csv", "delay", "size", "fragments"},
		{testbed, "schedule.json", `"end": 5`, `"end": 3`, `schedule.json: [2]: flow "1.2": its window must`},
		{testbed, "schedule.json", `64, "start": 3`, `32, "start": 3`, "its period is 32 here, and 64 elsewhere"},
		{testbed, "schedule.json", `"from": 0, "to": 2`, `"from": 2, "to": 0`, "its windows make no single path"},
		{testbed, "config.json", testbed["config.json"], "name = 1", "found no network to go with the schedule"},
		{devices, "x.json", "eth0", "eth1", `x.json:2: node "x": unknown interface "eth1"`},
		{devices, "x.json", "2000", "-1", "x.json:3: interval must be a whole number from 0"},
		{devices, "x.json", `"interval": 2000}`, `"interval": 2000`, "x.json:3: broken JSON"},
		{devices, "reply from S.xml", "<index>7", "<index>2", "S.xml:5: index 2 is used twice"},
		{devices, "reply from S.xml", "<denominator>1000", "<denominator>3", "S.xml:6: oper-cycle-time is no whole number of nanoseconds"},
		{devices, "reply from S.xml", "</data>", "", "S.xml:8: broken XML"},
		{devices, "reply from S.xml", "<data>", strings.Repeat("<a>", 40), "S.xml:1: values are nested deeper"},
	} {
		_, _, err := exchange.Import(t.Context(), exchange.ImportOptions{}, edited(t, c.set, c.name, c.old, c.replacement)...)
		testnet.WantError(t, err, c.want)
	}
}

func TestCompareSaysHowAListDiffers(t *testing.T) {
	plan := imported(edited(t, devices, "", "", "")...)
	for _, c := range [][4]string{
		{"reply from S.xml", "10000<", "13100<", "port S→y (swp1): its list runs 3.1µs late; this shuts out flow f0"},
		{"reply from S.xml", ">3000<", ">500<", "port S→y (swp1): from 10.5µs to 13µs it opens queues 0-6, where the plan opens queue 7; this shuts out flow f0"},
		{"reply from S.xml", ">1000<", ">1250<", "its cycle is 800µs, and the plan's 1ms; this shuts out flow f0"},
		{"reply from S.xml", "true", "false", "port S→y (swp1): it runs no gate list"},
		{"x.json", devices["x.json"], `[{"kind": "mq", "dev": "eth0", "root": true}]`, "port x→S (eth0): it runs no gate list"},
		{"reply from S.xml", "<gate-enabled>true</gate-enabled>", "", "port S→y (swp1): it runs no gate list"},
		{"reply from S.xml", "<gate-enabled>", "<queue-max-sdu-table><traffic-class>7</traffic-class><queue-max-sdu>64</queue-max-sdu></queue-max-sdu-table><gate-enabled>", "its max SDU drops the frames of flow f0"},
		{"reply from S.xml", "<gate-enabled>", "<traffic-class-table><priority7>0</priority7></traffic-class-table><gate-enabled>", "this shuts out flow f0"},
		{"x.json", `"map"`, `"max-sdu": [0, 64], "map"`, "port x→S (eth0): its max SDU drops the frames of flow f0"},
		{"x.json", "0, 0, 1]", "0, 1, 1]", "it opens queues 6-7, where the plan opens queue 7 (the first of 2 differences)"},
	} {
		dumps := slices.DeleteFunc(edited(t, devices, c[0], c[1], c[2]), func(path string) bool { return filepath.Ext(path) == ".toml" })
		if got := testnet.Must(exchange.Compare(plan, nil, dumps...)).Violations; len(got) != 1 || !strings.HasSuffix(got[0].Message, c[3]) {
			t.Errorf("got %v, want %s", got, c[3])
		}
	}
}

func TestTsnkitsSchedulesHoldUntilAWindowIsTakenOut(t *testing.T) {
	folders := testnet.Must(filepath.Glob(filepath.Join(testnet.Shared(t, "data/postcards"), "net*")))
	for i, folder := range folders {
		paths := testnet.Must(filepath.Glob(filepath.Join(folder, "*.csv")))
		if violations := testnet.Must(imported(paths...).Check()); len(violations) > 0 {
			t.Errorf("%s: %v", folder, violations)
		}
		rows := strings.Split(string(testnet.Must(os.ReadFile(paths[0]))), "\n")
		row := 1 + (i+1)*(len(rows)-3)/len(folders)
		port := strings.ReplaceAll(strings.Split(rows[row], ")")[0][2:], ", ", "→")
		paths[0] = testnet.File(t, "GCL.csv", strings.Join(slices.Delete(rows, row, row+1), "\n"))
		broken := imported(paths...)
		violations := testnet.Must(broken.Check())
		if len(violations) == 0 || slices.ContainsFunc(violations, func(v schedule.Violation) bool { return v.Port < 0 || broken.Network.PortName(v.Port) != port }) {
			t.Errorf("%s without a window at %s: %v", folder, port, violations)
		}
	}
}

// Their windows hold bursts, and follow one another closely. So one frame waits for a tick at most hops, and in the A380
// some leave in the window of another flow.
func TestZIGGOsTestbedsHoldAndComeBackWhole(t *testing.T) {
	for name, flows := range map[string]int{"ring3": 9, "a380": 26} {
		plan, warnings, err := exchange.Import(t.Context(), exchange.ImportOptions{}, testnet.Shared(t, "data/ziggo/"+name+"-schedule.json"), testnet.Shared(t, "data/ziggo/"+name+"-config.json"))
		if err != nil || len(plan.Hops) != flows || len(testnet.Must(plan.Check())) > 0 || strayPostcard(plan, 0) != "" || (len(warnings) > 0) != (name == "a380") {
			t.Fatal(name, err, warnings)
		}
		if back := imported(written(t, exported(plan, exchange.ZIGGO, exchange.ExportOptions{}))...); back.Digest() != plan.Digest() {
			t.Errorf("%s changed: %s", name, otherGates(plan, back))
		}
	}
}

// fuzzFiles replaces one file of a set by whatever comes. Whatever imports must export or be refused, without a panic.
func fuzzFiles(f *testing.F, set map[string]string, names ...string) {
	for i, name := range names {
		f.Add(uint8(i), set[name])
	}
	f.Fuzz(func(t *testing.T, which uint8, content string) {
		name := names[int(which)%len(names)]
		paths := edited(t, set, name, set[name], content)
		plan, _, err := exchange.Import(context.Background(), exchange.ImportOptions{TimeLimit: time.Second}, paths...)
		if err != nil {
			if !strings.HasPrefix(err.Error(), filepath.Dir(paths[0])) {
				t.Errorf("the error names no file: %v", err)
			}
			return
		}
		for _, format := range exchange.Formats() {
			if files, _, err := exchange.Export(plan, format, exchange.ExportOptions{}); (err == nil) == (len(files) == 0) {
				t.Errorf("%s gives %d files and the error %v", format, len(files), err)
			}
		}
	})
}

func FuzzTsnkit(f *testing.F) {
	fuzzFiles(f, waiting, "GCL.csv", "OFFSET.csv", "ROUTE.csv", "QUEUE.csv", "task.csv", "topo.csv")
}
func FuzzZIGGO(f *testing.F) { fuzzFiles(f, testbed, "config.json", "schedule.json") }
func FuzzDumps(f *testing.F) { fuzzFiles(f, devices, "x.json", "reply from S.xml") }
