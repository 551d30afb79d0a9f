package topo

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/tsnforge/tsnforge/internal/unit"
)

// Some cells hold a trade's code in place of a number: "TC7" for a queue, "100BASE-TX" for a rate, "TT6" for a time.

// queue takes a number from 0 to 7, bare or after a word for a traffic class.
func (c cell) queue() (int64, error) {
	if c.reading.hasStrangeUnit && mayCountOtherwise(c.reading.unit) {
		return 0, fmt.Errorf("the heading's %q may not count as queues do, from 0 to 7 with 7 highest", c.reading.unit)
	}
	written := c.text
	words := []string{"tc", "trafficclass", "class", "pcp", "prio", "priority", "p", "cos", "q", "queue"}
	if digit := strings.IndexFunc(c.text, unicode.IsDigit); digit > 0 {
		if slices.Contains(words, lettersAndDigits(c.text[:digit])) {
			c.text = c.text[digit:]
		}
	}
	c.reading = reading{column: c.reading.column} // a remark such as "(0-7)" is no unit
	queue, err := c.count()
	if err != nil {
		return 0, fmt.Errorf("%q is not a queue: write a number from 0 to 7, or such as \"TC7\"", written)
	}
	return queue, within("queue", queue, 0, Queues-1).asError()
}

// mayCountOtherwise reports whether a remark in a heading of queues, such as "1-8" or "0 = highest", gives a scale that
// is not that of 802.1Q.
func mayCountOtherwise(remark string) bool {
	usual := strings.NewReplacer("8021", "", "3bit", "", "0to7", "", "07", "", "7high", "", "0low", "")
	return strings.ContainsAny(usual.Replace(lettersAndDigits(remark)), "0123456789")
}

// mayBeOtherClass reports whether a cell under the bare heading "Class" may be no queue. EtherNet/IP has the transport
// classes 0 to 3, PROFINET the real-time classes 1 to 3, and IEC 61850 performance classes such as "P2".
func mayBeOtherClass(cell string) bool {
	class := strings.TrimPrefix(lettersAndDigits(cell), "class")
	return len(class) == 1 && class <= "3" || len(class) == 2 && class[0] == 'p'
}

func (c cell) rate() (string, error) {
	c.text = withoutFullDuplex(c.text)
	if rate, isPHY := rateOfPHY(c.text); isPHY && !c.mayBeNoRate() {
		return rate.String(), nil
	}
	number, written, err := c.quantity("Mbps")
	if err != nil {
		return "", err
	}
	_, err = unit.ParseRate(number + written)
	return number + written, err
}

// mayBeNoRate reports whether a cell under a vague heading may be a cable's length, as "10m" may, or a radio standard.
func (c cell) mayBeNoRate() bool {
	_, written := unit.SplitQuantity(c.text)
	isOfCable := strings.HasPrefix(lettersAndDigits(c.heading), "cable")
	isLength := written == "m" || written == "M" && isOfCable
	isRadio := c.text == "4G" || c.text == "5G"
	return c.reading.isVague() && (isLength || isRadio)
}

// withoutFullDuplex drops the end of a cell such as "100 Mbit/s full duplex", since all links are that.
func withoutFullDuplex(cell string) string {
	for _, ending := range []string{"full duplex", "full-duplex", "full", "fdx", "fd"} {
		if start := len(cell) - len(ending); start > 0 && strings.EqualFold(cell[start:], ending) {
			return strings.TrimRight(cell[:start], " ,/-")
		}
	}
	return cell
}

// rateOfPHY reads the name of a physical layer, such as "100BASE-TX", "2.5GBASE-T", "10GbE" or "Fast Ethernet".
func rateOfPHY(name string) (Rate, bool) {
	switch lettersAndDigits(name) {
	case "fastethernet", "fe":
		return 100 * Mbps, true
	case "gigabitethernet", "gigabit", "gbe", "gige", "ge":
		return Gbps, true
	}

	name = strings.ToUpper(name)
	speed, medium, hasBase := strings.Cut(name, "BASE")
	// More than the code of a medium, such as "half duplex", must not be passed over.
	const maxMediumLength = len("-T1L4")
	isHalfDuplex := strings.Contains(medium, "HD") || strings.Contains(medium, "HALF")
	if len(medium) > maxMediumLength || isHalfDuplex {
		return 0, false
	}
	speed = strings.TrimRight(speed, " -")
	number := strings.TrimRight(speed, " GBEM")
	var scale Rate
	switch letters := strings.TrimSpace(speed[len(number):]); {
	case letters == "G" || letters == "GE" || letters == "GBE":
		scale = Gbps
	case letters == "M" || letters == "" && hasBase:
		scale = Mbps
	default:
		return 0, false
	}

	// No physical layer has three decimals, so those are left to the rules on separators of thousands.
	whole, decimals, _ := strings.Cut(strings.Replace(number, ",", ".", 1), ".")
	rate, err := unit.Scaled(whole+"."+decimals, int64(scale))
	return Rate(rate), err == nil && len(decimals) < 3
}

// transferTimeOf returns the limit of a transfer time class of IEC 61850-5.
func transferTimeOf(class string) (time.Duration, error) {
	milliseconds := map[string]time.Duration{"tt1": 1000, "tt2": 500, "tt3": 100, "tt4": 20, "tt5": 10, "tt6": 3}
	code, remark, _ := strings.Cut(class, "(")
	limit, known := milliseconds[lettersAndDigits(code)]
	remarkAgrees := remark == "" || lettersAndDigits(remark) == fmt.Sprintf("%dms", limit) // as in "TT6 (3 ms)"
	if !known || !remarkAgrees {
		return 0, fmt.Errorf("%q is not a transfer time class from TT1 to TT6", class)
	}
	return limit * time.Millisecond, nil
}
