package capture

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
)

// criteria is a set of things that a selector asks for. The higher bits say more about a frame.
type criteria uint8

const (
	byType criteria = 1 << iota
	byPTP
	byRedundancy
	byLackOfTag
	byPriority
	byVLAN
	bySource
	byDestination
)

// Selector picks frames by their headers. The zero Selector picks all, and equal ones compare equal.
type Selector struct {
	criteria criteria // which of the other fields count

	etherType EtherType
	priority  int
	vlan      int
	from, to  Address
}

func (s Selector) asks(criterion criteria) bool { return s.criteria&criterion != 0 }

// Narrowness ranks the selectors that pick one frame: addresses go before tags, and tags before protocols.
func (s Selector) Narrowness() int { return int(s.criteria) }

// Priority returns the priority that the selector asks for, if any.
func (s Selector) Priority() (int, bool) { return s.priority, s.asks(byPriority) }

// Source returns the source address that the selector asks for, if any.
func (s Selector) Source() (Address, bool) { return s.from, s.asks(bySource) }

// Destination returns the destination address that the selector asks for, if any.
func (s Selector) Destination() (Address, bool) { return s.to, s.asks(byDestination) }

// IsBestEffort reports whether the selector picks the untagged IP traffic that hosts send with priority 0.
func (s Selector) IsBestEffort() bool { return s.Picks(Header{Outer: IPv4, Type: IPv4}) }

// Picks reports whether a frame meets all of the selector's criteria.
func (s Selector) Picks(h Header) bool {
	switch {
	case s.asks(byType) && h.Type != s.etherType && h.Outer != s.etherType,
		s.asks(byRedundancy) && h.Redundancy == 0,
		s.asks(byPTP) && !h.IsPTP(),
		s.asks(byLackOfTag) && h.Tagged(),
		s.asks(byPriority|byVLAN) && !h.Tagged(),
		s.asks(byPriority) && h.Priority() != s.priority,
		s.asks(byVLAN) && h.VLAN() != s.vlan,
		s.asks(bySource) && h.From != s.from,
		s.asks(byDestination) && h.To != s.to:
		return false
	}
	return true
}

// MayPick is [Selector.Picks] for a frame that is [Frame.CutShort]. It reports whether the frame meets the criteria
// that can still be checked, and whether those are all.
func (s Selector) MayPick(h Header) (picks, isSure bool) {
	var unknown criteria
	switch {
	case h.Type == IPv4 || h.Type == IPv6:
		unknown = byPTP
	case h.Type == redundancyTag:
		unknown = byType | byPTP
	case h.Type.isTag() && h.Tag != 0:
		unknown = byType | byPTP | byRedundancy
	case h.Type.isTag(): // even the tag's control field may be cut off
		unknown = byType | byPTP | byRedundancy | byPriority | byVLAN
	}

	isSure = !s.asks(unknown)
	s.criteria &^= unknown
	return s.Picks(h), isSure
}

// ParseSelector reads criteria such as "profinet pcp:6", separated by spaces.
func ParseSelector(written string) (Selector, error) {
	var s Selector
	words := selectorWords(written)
	if len(words) == 0 {
		return s, errors.New("it is empty")
	}
	for _, word := range words {
		added, err := s.readWord(word)
		if err != nil {
			return s, err
		}
		if s.asks(added) {
			return s, fmt.Errorf("no frame is both %q and what comes before it; list them apart", word)
		}
		s.criteria |= added
	}
	return s, nil
}

// selectorWords splits a selector into lower-case words, in which "pcp:6", "pcp 6" and "pcp6" all read "pcp=6".
func selectorWords(written string) []string {
	keyAndValue := regexp.MustCompile(`\b(pcp|priority|prio|vlan|vid|src|dst|mac|ethertype)[\s:=]*([0-9a-f])`)
	written = strings.ToLower(written)
	written = strings.ReplaceAll(written, "macsec", "0x88e5") // the name begins like the key "mac"
	written = keyAndValue.ReplaceAllString(written, "$1=$2")
	return strings.Fields(written)
}

// readWord stores the value of one word in the selector, and returns the criterion that the word stands for.
func (s *Selector) readWord(word string) (criteria, error) {
	const maxPriority = 7

	for _, known := range Protocols() {
		if known.Name != word {
			continue
		}
		if known.Type == PTP { // which may also come in UDP
			return byPTP, nil
		}
		return s.setType(known.Type), nil
	}

	var err error
	key, value, _ := strings.Cut(word, "=")
	switch {
	case word == "other" || word == "any":
		return 0, nil
	case word == "untagged":
		return byLackOfTag, nil
	case key == "pcp" || key == "priority" || key == "prio":
		s.priority, err = parseNumber(key, value, 0, maxPriority)
		return byPriority, err
	case key == "vlan" || key == "vid":
		s.vlan, err = parseNumber(key, value, 0, vlanMask)
		return byVLAN, err
	case key == "src":
		s.from, err = parseAddress(value)
		return bySource, err
	case key == "dst" || key == "mac":
		s.to, err = parseAddress(value)
		return byDestination, err
	case looksLikeAddress(word):
		s.to, err = parseAddress(word)
		return byDestination, err
	case key == "ethertype" || beginsWithDigit(word):
		kind, err := parseEtherType(strings.TrimPrefix(word, "ethertype="))
		return s.setType(kind), err
	}
	return 0, unknownWord(word)
}

// setType stores an EtherType and returns its criterion. That of the R-TAG has its own, since a protocol follows it.
func (s *Selector) setType(kind EtherType) criteria {
	if kind == redundancyTag {
		return byRedundancy
	}
	s.etherType = kind
	return byType
}

func looksLikeAddress(word string) bool {
	const separators = len(Address{}) - 1
	return strings.Count(word, ":") == separators || strings.Count(word, "-") == separators
}

func beginsWithDigit(word string) bool { return word[0] >= '0' && word[0] <= '9' }

// unknownWord returns an error that suggests what may have been meant.
func unknownWord(word string) error {
	names := []string{"other", "untagged", "pcp:N", "vlan:N", "src:MAC", "dst:MAC"}
	for _, protocol := range Protocols() {
		names = append(names, protocol.Name)
	}
	return text.Unknown("kind of traffic", word, names)
}

func parseEtherType(written string) (EtherType, error) {
	number, err := parseNumber("an EtherType", written, minEtherType, math.MaxUint16)
	return EtherType(number), err
}

// parseNumber reads a decimal or hexadecimal number from low to high. An error calls it what.
func parseNumber(what, written string, low, high uint64) (int, error) {
	digits, isHex := strings.CutPrefix(written, "0x")
	base := 10
	if isHex {
		base = 16
	}

	number, err := strconv.ParseUint(digits, base, 16)
	if err == nil && number >= low && number <= high {
		return int(number), nil
	}
	if low > 0 { // the range of EtherTypes, which is known in hex
		return 0, fmt.Errorf("%s is from %#x to %#x, not %q", what, low, high, written)
	}
	return 0, fmt.Errorf("%s is from 0 to %d, not %q", what, high, written)
}

func parseAddress(written string) (Address, error) {
	digits := strings.NewReplacer(":", "", "-", "", ".", "").Replace(written)
	raw, err := hex.DecodeString(digits)
	if err != nil || len(raw) != len(Address{}) {
		return Address{}, fmt.Errorf("%q is no address such as 02:00:00:00:00:1f", written)
	}
	return Address(raw), nil
}
