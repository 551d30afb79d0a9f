package topo

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// addressKey is the column of a flow's destination address. In a sheet, "destination" alone is the listener.
const addressKey = "destination_mac"

// flowAddressColumns say how a capture tells a flow's frames. All of their names are vague: the columns change no
// time, so one with a cell that does not fit is passed over with a warning, and the sheet still gets its schedule.
func flowAddressColumns() []sheetColumn {
	return []sheetColumn{
		{
			key:     addressKey,
			measure: addressMeasure,
			vagueTerms: []string{
				"destinationmac", "destinationmacaddress", "destmac", "destmacaddress", "dstmac", "dstmacaddress",
				"dmac", "macda", "multicastmac", "multicastmacaddress", "streamda",
				"destinationaddress", "destaddress", "dstaddress", "multicastaddress",
			},
		},
		{key: "vlan", measure: vlanMeasure, vagueTerms: []string{"vlanid", "vid", "vlan", "vlanidentifier"}},
	}
}

// findDestinationAddresses reads a column such as "Destination" as the address, if it holds nothing but MAC addresses
// and another column gives the listeners.
func (s *sheet) findDestinationAddresses() {
	var listeners []int
	for place, found := range s.readings {
		if found.column != nil && found.column.key == "listener" {
			listeners = append(listeners, place)
		}
	}
	if len(listeners) < 2 {
		return
	}

	isAddress := func(cell string) bool {
		_, err := ParseMAC(cell)
		return err == nil
	}
	at := slices.IndexFunc(listeners, func(place int) bool {
		heading := lettersAndDigits(s.table.Label(place))
		isDestination := strings.HasPrefix(heading, "dest") || strings.HasPrefix(heading, "dst")
		return isDestination && s.readings[place].doubt != mappedDoubt && s.holdsOnly(place, isAddress)
	})
	if at >= 0 {
		s.readings[listeners[at]] = s.vocabulary.readName(addressKey)
	}
}

func (c cell) address() (string, error) {
	address, err := ParseMAC(c.text)
	return address.String(), err
}

// vlan takes a decimal number, or a hexadecimal one after "0x". IEC 61850 writes three hex digits without it, so a
// number such as "010" could be either, and is refused.
func (c cell) vlan() (int64, error) {
	var id int64
	var err error
	digits, isHex := strings.CutPrefix(strings.ToLower(c.text), "0x")
	if isHex {
		id, err = strconv.ParseInt(digits, 16, 64)
	} else {
		id, err = c.count()
	}

	const firstAmbiguous = 10
	switch {
	case err != nil:
		return 0, fmt.Errorf("%q is no VLAN id such as 26 or 0x01A", c.text)
	case !isHex && digits[0] == '0' && id >= firstAmbiguous:
		return 0, fmt.Errorf("%s may be hexadecimal; write %d or 0x%[1]s", c.text, id)
	}
	return id, checkVLAN(id).asError()
}
