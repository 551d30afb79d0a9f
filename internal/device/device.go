// Package device holds what Linux and its drivers demand of a gate list. The figures are those of Linux 6.12.
package device

import (
	"slices"
	"time"
)

// Software is the profile of a port that Linux gates by timers.
const Software = "taprio"

// TCEntries is how many entries tc can pass to the kernel: it bounds a request to 1024 bytes.
const TCEntries = 30

// Profile is the limits of one kind of device. A zero field sets none.
type Profile struct {
	Name string
	// Entries bounds the list of a port, and NodeEntries those of all ports together.
	Entries, NodeEntries int
	// Classes bounds the traffic classes. With EachPriority the driver expects one for each of the eight priorities.
	Classes      int
	EachPriority bool

	Tick, MaxInterval, MaxCycle time.Duration
	// With a Guard, a frame starts only if its gate stays open for that many bytes, or for its own with preamble and
	// gap if they are more, and then for Held. Schedules leave Slack in place of Held.
	Guard       int64
	Held, Slack time.Duration
	// OneWindow lets each class open once in a cycle, and not across its end.
	OneWindow bool
	// Staggered forbids two ports to begin an entry at one instant, and needs their cycles to divide one another.
	Staggered bool
}

// Profiles returns every profile.
func Profiles() []Profile {
	const tick = 200 * time.Nanosecond
	stmmac := func(name string, intervalBits int) Profile {
		return Profile{Name: name, Entries: 63, MaxInterval: 1<<intervalBits - 1} // the least depth is 64, and must not be reached
	}
	return []Profile{
		{Name: Software, Guard: 1, Held: 1, Slack: 2 * time.Microsecond},
		{Name: "igc", Classes: 4, OneWindow: true},
		{Name: "sja1105", NodeEntries: 1024, EachPriority: true, Tick: tick, MaxInterval: (1<<18 - 1) * tick, Staggered: true},
		stmmac("stmmac", 16), stmmac("stmmac-20", 20), stmmac("stmmac-24", 24),
		// Its guard band is that of a full frame with two tags, unless it is to drop frames.
		{Name: "felix", Entries: 63, EachPriority: true, MaxCycle: time.Second, Guard: 1550, Held: 36, Slack: 36},
	}
}

// Names returns those of all profiles.
func Names() (names []string) {
	for _, profile := range Profiles() {
		names = append(names, profile.Name)
	}
	return names
}

// Named returns a profile, or the zero Profile if there is none of that name.
func Named(name string) Profile {
	if name != "" {
		all := Profiles()
		if at := slices.IndexFunc(all, func(p Profile) bool { return p.Name == name }); at >= 0 {
			return all[at]
		}
	}
	return Profile{}
}

// Guarded returns for how many bytes the gate must stay open once a frame of a size starts.
func (p Profile) Guarded(size int64) int64 {
	const preambleAndGap = 20
	return max(size+preambleAndGap, p.Guard)
}
