package capture

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
)

// A criterion is one thing that a selector can ask for. The greater ones say more about a frame.
type criterion uint8

const (
	byType criterion = 1 << iota
	byPTP
	byLackOfTag
	byPriority
	byVLAN
	bySource
	byDestination
)

// Selector picks frames by their headers. The zero Selector picks all, and equal ones compare equal.
type Selector struct {
	criteria       criterion
	kind           EtherType
	priority, vlan int
	from, to       Address
}

// Narrowness ranks the selectors that pick one frame: addresses go before tags, and tags before protocols.
func (s Selector) Narrowness() int { return int(s.criteria) }

// Picks reports whether a frame meets all of the criteria.
func (s Selector) Picks(h Header) bool {
	fails := func(c criterion, holds bool) bool { return s.criteria&c != 0 && !holds }
	return !fails(byType, h.Type == s.kind || h.Outer == s.kind) && !fails(byPTP, h.IsPTP()) && !fails(byLackOfTag, !h.Tagged()) &&
		!fails(byPriority, h.Tagged() && h.Priority() == s.priority) && !fails(byVLAN, h.Tagged() && h.VLAN() == s.vlan) &&
		!fails(bySource, h.From == s.from) && !fails(byDestination, h.To == s.to)
}

// ParseSelector reads criteria such as "profinet pcp:6", parted by spaces.
func ParseSelector(written string) (s Selector, err error) {
	keyed := regexp.MustCompile(`\b(pcp|priority|prio|vlan|vid|src|dst|mac|ethertype)[\s:=]*([0-9a-f])`)
	words := strings.Fields(keyed.ReplaceAllString(strings.ReplaceAll(strings.ToLower(written), "macsec", "0x88e5"), "$1=$2"))
	if len(words) == 0 {
		return s, errors.New("it is empty")
	}
	for _, word := range words {
		added, err := s.read(word)
		if err != nil {
			return s, err
		}
		if s.criteria&added != 0 {
			return s, fmt.Errorf("no frame is both %q and what comes before it; list them apart", word)
		}
		s.criteria |= added
	}
	return s, nil
}

func (s *Selector) read(word string) (added criterion, err error) {
	key, value, _ := strings.Cut(word, "=")
	known := Protocols()
	if at := slices.IndexFunc(known, func(p Protocol) bool { return p.Name == word }); at >= 0 && known[at].Type == PTP {
		return byPTP, nil
	} else if at >= 0 {
		s.kind = known[at].Type
		return byType, nil
	}
	switch {
	case word == "other" || word == "any":
		return 0, nil
	case word == "untagged":
		return byLackOfTag, nil
	case key == "pcp" || key == "priority" || key == "prio":
		s.priority, err = number(key, value, 0, 7)
		return byPriority, err
	case key == "vlan" || key == "vid":
		s.vlan, err = number(key, value, 0, 4095)
		return byVLAN, err
	case key == "src":
		s.from, err = parseAddress(value)
		return bySource, err
	case key == "dst" || key == "mac":
		s.to, err = parseAddress(value)
		return byDestination, err
	case strings.Count(word, ":") == 5 || strings.Count(word, "-") == 5:
		s.to, err = parseAddress(word)
		return byDestination, err
	case key == "ethertype" || word[0] >= '0' && word[0] <= '9':
		kind, err := number("an EtherType", strings.TrimPrefix(word, "ethertype="), 0x600, 0xffff)
		s.kind = EtherType(kind)
		return byType, err
	}
	names := []string{"other", "untagged", "pcp:N", "vlan:N", "src:MAC", "dst:MAC"}
	for _, protocol := range known {
		names = append(names, protocol.Name)
	}
	return 0, text.Unknown("kind of traffic", word, names)
}

func number(what, written string, least, most uint64) (int, error) {
	digits, isHex := strings.CutPrefix(written, "0x")
	base := 10
	if isHex {
		base = 16
	}
	n, err := strconv.ParseUint(digits, base, 16)
	if err == nil && n >= least && n <= most {
		return int(n), nil
	} else if least > 0 {
		return 0, fmt.Errorf("%s is from %#x to %#x, not %q", what, least, most, written)
	}
	return 0, fmt.Errorf("%s is from 0 to %d, not %q", what, most, written)
}

func parseAddress(written string) (Address, error) {
	raw, err := hex.DecodeString(strings.NewReplacer(":", "", "-", "", ".", "").Replace(written))
	if err != nil || len(raw) != len(Address{}) {
		return Address{}, fmt.Errorf("%q is no address such as 02:00:00:00:00:1f", written)
	}
	return Address(raw), nil
}

// Priority returns the one that the selector asks for, if any.
func (s Selector) Priority() (int, bool) { return s.priority, s.criteria&byPriority != 0 }

// IsBestEffort reports whether the selector picks the untagged IP traffic that hosts send with priority 0.
func (s Selector) IsBestEffort() bool { return s.Picks(Header{Outer: IPv4, Type: IPv4}) }
