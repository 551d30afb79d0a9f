package tap

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net/netip"
	"strconv"
	"strings"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

// Streams is a table that says by which headers the frames of flows are known.
type Streams struct {
	net *topo.Network
	// rows has the headers of each stated flow. They are empty for a flow that the table lacks.
	rows     []headers
	warnings []string
}

// A streamColumn is a column of the table, other than the name.
type streamColumn struct {
	field field
	// headings are the names that the column may have.
	headings []string
	parse    func(cell string) (uint64, error)
}

func streamColumns() []streamColumn {
	const maxVLAN, maxPriority = 4094, 7
	return []streamColumn{
		{destinationField, []string{"destination", "destination_mac", "dst"}, parseMAC},
		{sourceField, []string{"source", "source_mac", "src"}, parseMAC},
		{vlanField, []string{"vlan", "vid", "vlan_id"}, numberUpTo(maxVLAN)},
		{priorityField, []string{"pcp", "priority"}, numberUpTo(maxPriority)},
		{etherTypeField, []string{"ethertype", "ether_type"}, parseEtherType},
		{frameIDField, []string{"frame_id", "frameid"}, numberUpTo(math.MaxUint16)},
		{appIDField, []string{"appid", "app_id"}, numberUpTo(math.MaxUint16)},
		{streamIDField, []string{"avtp_stream_id"}, numberUpTo(math.MaxUint64)},
		{sourceIPField, []string{"source_ip", "src_ip"}, parseIPv4},
		{destinationIPField, []string{"destination_ip", "dst_ip"}, parseIPv4},
		{sourcePortField, []string{"source_port", "src_port"}, numberUpTo(math.MaxUint16)},
		{destinationPortField, []string{"udp_port", "destination_port", "dst_port"}, numberUpTo(math.MaxUint16)},
	}
}

// LoadStreams reads a CSV file with a row for each flow. Its columns are name, and any of destination, source, vlan,
// pcp, ethertype, frame_id, appid, avtp_stream_id, source_ip, destination_ip, source_port and udp_port. A frame is a
// flow's if it has all that the row gives.
func LoadStreams(net *topo.Network, path string) (*Streams, error) {
	file, err := text.Read(path)
	if err != nil {
		return nil, err
	}
	return parseStreams(net, path, file)
}

// ReadStreams is [LoadStreams] for a reader. The name stands for it in errors.
func ReadStreams(net *topo.Network, name string, r io.Reader) (*Streams, error) {
	file, err := text.ReadFrom(name, r)
	if err != nil {
		return nil, err
	}
	return parseStreams(net, name, file)
}

func parseStreams(net *topo.Network, name string, file text.File) (*Streams, error) {
	table, err := text.OpenTable(file, "name")
	if err != nil {
		return nil, err
	}
	stated := net.Stated()
	streams := &Streams{net: net, rows: make([]headers, len(stated.Flows))}
	index := stated.Index()
	lines := map[topo.FlowID]int{}
	err = table.Each(func(row text.Row) error {
		flow, err := index.Flow(text.Unguard(row.Text("name")))
		if err != nil {
			return err
		}
		if line, isRepeated := lines[flow]; isRepeated {
			return fmt.Errorf("flow %q is on line %d too", stated.Flows[flow].Name, line)
		}
		lines[flow] = row.Line
		streams.rows[flow], err = parseStreamRow(row)
		return err
	})
	if err != nil {
		return nil, err
	}
	if len(lines) == 0 {
		return nil, fmt.Errorf("%s: the table has no rows", name)
	}
	for _, heading := range table.Unread() {
		streams.warnings = append(streams.warnings, fmt.Sprintf("%s: the column %q is not used", name, heading))
	}
	return streams, nil
}

func parseStreamRow(row text.Row) (headers, error) {
	var wanted headers
	var known []string
	for _, column := range streamColumns() {
		known = append(known, column.headings[0])
		for _, heading := range column.headings {
			cell := row.Text(heading)
			if cell == "" {
				continue
			}
			value, err := column.parse(cell)
			if err != nil {
				return headers{}, fmt.Errorf("%s: %w", heading, err)
			}
			if wanted.given.has(column.field) && wanted.values[column.field] != value {
				return headers{}, fmt.Errorf("%s: another column gives another value for it", heading)
			}
			wanted.set(column.field, value)
		}
	}
	if wanted.given == 0 {
		return headers{}, errors.New("the row says nothing of the frames; give one of " + strings.Join(known, ", "))
	}
	return wanted, nil
}

func parseMAC(cell string) (uint64, error) {
	address, err := topo.ParseMAC(cell)
	return macValue(address), err
}

// numberUpTo returns a parser of numbers that are decimal, or hexadecimal after 0x.
func numberUpTo(most uint64) func(string) (uint64, error) {
	return func(cell string) (uint64, error) {
		digits, isHex := strings.CutPrefix(strings.ToLower(cell), "0x")
		base := 10
		if isHex {
			base = 16
		}
		number, err := strconv.ParseUint(digits, base, 64)
		if err != nil || number > most {
			return 0, fmt.Errorf("%.40q is no number from 0 to %d (%#x)", cell, most, most)
		}
		return number, nil
	}
}

func parseEtherType(cell string) (uint64, error) {
	for _, protocol := range capture.Protocols() {
		if strings.EqualFold(cell, protocol.Name) {
			return uint64(protocol.Type), nil
		}
	}
	// Bare digits are refused, since 8892 would be meant in hex and read in decimal.
	number, err := numberUpTo(math.MaxUint16)(cell)
	if err != nil || !strings.HasPrefix(strings.ToLower(cell), "0x") {
		return 0, fmt.Errorf("%.40q is no EtherType such as 0x8892 or profinet", cell)
	}
	return number, nil
}

func parseIPv4(cell string) (uint64, error) {
	address, err := netip.ParseAddr(cell)
	if err != nil || !address.Is4() {
		return 0, fmt.Errorf("%.40q is no IPv4 address such as 192.0.2.1", cell)
	}
	return uint64(binary.BigEndian.Uint32(address.AsSlice())), nil
}
