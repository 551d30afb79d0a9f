package tap_test

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/postcard/tap"
	"github.com/tsnforge/tsnforge/topo"
)

// unaddressed returns a run whose plan gives no destinations, and whose frames all go to one group.
func unaddressed() *run {
	net := ringNetwork(false)
	for id := range net.Flows {
		net.Flows[id].Destination = topo.MAC{}
	}
	r := simulate(testnet.Scheduled(net), 5*ms)
	for _, f := range r.frames {
		copy(f.data, []byte{0x91, 0, 0, 0, 0, 1, 0x0a, 0, 0, 0, 0, 1})
	}
	return r
}

func (r *run) streams(header, format string) *tap.Streams {
	table := header + "\n"
	for id, flow := range r.net.Flows {
		table += flow.Name + "," + fmt.Sprintf(format, id+1) + "\n"
	}
	return testnet.Must(tap.ReadStreams(r.net, "streams.csv", strings.NewReader(table)))
}

func TestEachFieldCanTellFlows(t *testing.T) {
	put := binary.BigEndian.PutUint16
	udp := func(at int) func([]byte, uint16) {
		return func(data []byte, id uint16) {
			put(data[16:], 0x0800)
			data[18], data[27] = 0x45, 17
			put(data[at:], id)
		}
	}
	typed := func(etherType uint16, at int) func([]byte, uint16) {
		return func(data []byte, id uint16) {
			put(data[16:], etherType)
			put(data[at:], id)
		}
	}
	cases := []struct {
		header, format string
		mark           func(data []byte, id uint16)
	}{
		{"Name,Destination", "91-00-00-00-00-%02X", func(data []byte, id uint16) { put(data[4:], id) }},
		{"name,source", "0a:00:00:00:00:%02x", func(data []byte, id uint16) { put(data[10:], id) }},
		{"name,destination,vlan", "91:00:00:00:00:01,%d", func(data []byte, id uint16) { data[15] = byte(id) }},
		{"name,ethertype", "0x90%02x", func(data []byte, id uint16) { put(data[16:], 0x9000+id) }},
		{"name,ethertype,frame_id", "profinet,%#x", typed(0x8892, 18)},
		{"name,appid", "%d", typed(0x88ba, 18)},
		{"name,avtp_stream_id", "%#x", typed(0x22f0, 28)},
		{"name,destination_ip", "0.0.0.%d", udp(36)},
		{"name,source_port", "%d", udp(38)},
		{"name,udp_port", "%d", udp(40)},
	}
	for _, c := range cases {
		t.Run(c.header, func(t *testing.T) {
			r := unaddressed()
			for _, f := range r.frames {
				c.mark(f.data, uint16(f.flow+1))
			}
			folder := t.TempDir()
			r.eachNode(t, folder, always(recorder{}))
			options := tap.Options{Streams: r.streams(c.header, c.format)}
			o := open(t, r.table, folder, options)
			r.wantTruth(t, o, 0)
			r.wantCovered(t, o, 2*ms)

			if c.header == "name,udp_port" {
				r.eachNode(t, folder, always(recorder{snap: 32}))
				_, err := tap.Open(t.Context(), r.table, folder, options)
				testnet.WantError(t, err, "no capture can be used")
			}
		})
	}
}

func TestFramesThatCannotBeToldApartAreRefused(t *testing.T) {
	r := unaddressed()
	folder := t.TempDir()
	r.eachNode(t, folder, always(recorder{}))
	_, err := tap.Open(t.Context(), r.table, folder, tap.Options{})
	testnet.WantError(t, err, "table of streams")

	alike := r.streams("name,destination,note", "91:00:00:00:00:01,%d")
	_, err = tap.Open(t.Context(), r.table, folder, tap.Options{Streams: alike})
	testnet.WantError(t, err, "cannot be told apart")
}

func TestAFlowWithAWrongAddressDoesNotSeemLost(t *testing.T) {
	for address, warning := range map[byte]string{0xff: "unknown frames have their size and period", 1: "told apart"} {
		r := simulate(ring(), 10*ms)
		folder := t.TempDir()
		r.eachNode(t, folder, always(recorder{}))
		table := fmt.Sprintf("name,destination\n%s,91:e0:f0:00:00:%02x\n", r.net.Flows[0].Name, address)
		if address == 1 { // the source would tell them apart
			for _, f := range r.frames {
				f.data[6] = 0x0a
			}
			r.eachNode(t, folder, always(recorder{}))
		}
		streams := testnet.Must(tap.ReadStreams(r.net, "streams.csv", strings.NewReader(table)))
		o := open(t, ring(), folder, tap.Options{Streams: streams})
		r.wantTruth(t, o, 0)
		wantSentence(t, o.Warnings(), warning)
		if o.covers(ring().Plan.Hops[0][0].Link, postcard.Egress, 5*ms) {
			t.Error("the flow's link is covered")
		}
	}
}

func TestBadTablesOfStreams(t *testing.T) {
	cases := map[string]string{
		"flow,destination\nf0,91:e0:f0:00:00:01\n": "name",
		"name,destination\n":                       "no rows",
		"name,destination\nf00,91:e0:f0:00:00:01":  "f00",
		"name,destination\nf0,91:e0:f0\n":          ":2: destination",
		"name,vlan\nf0,5000\n":                     "0 to 4094",
		"name,vlan\nf0,1\nf0,2\n":                  "on line 2 too",
		"name,vlan,vid\nf0,1,2\n":                  "another value",
		"name,ethertype\nf0,8892\n":                "0x8892",
		"name,vlan\nf0,\n":                         "says nothing",
	}
	for table, want := range cases {
		_, err := tap.ReadStreams(ring().Plan.Network, "streams.csv", strings.NewReader(table))
		testnet.WantError(t, err, "streams.csv", want)
	}
}

func FuzzStreams(f *testing.F) {
	f.Add("name,destination,vlan\nf0,91:e0:f0:00:00:01,5\n")
	f.Add("Streams\n\nname;ethertype;frame_id;destination_ip\nf1;profinet;0x8000;\nf2;;;192.0.2.1\n")
	net := ringNetwork(false)
	f.Fuzz(func(t *testing.T, table string) {
		streams, err := tap.ReadStreams(net, "streams.csv", strings.NewReader(table))
		if (streams == nil) == (err == nil) || err != nil && !strings.Contains(err.Error(), "streams.csv") {
			t.Errorf("got %v and %v", streams, err)
		}
	})
}
