package cli

import (
	"strings"
	"testing"
	"time"
)

func TestAForecastComesEarlyAndIsCorrectedOnlyIfFarOff(t *testing.T) {
	const cases = 1000
	for name, c := range map[string]struct {
		timeOf func(number int) time.Duration
		want   string
	}{
		"steady": {func(int) time.Duration { return 10 * time.Millisecond }, "10 s by 50 cases;"},
		"slow":   {func(int) time.Duration { return 6 * time.Second }, "1.7 h by 4 cases;"},
		"warming up": {func(number int) time.Duration {
			if number < 10 {
				return 50 * time.Millisecond
			}
			return 10 * time.Millisecond
		}, "10 s by 50 cases;"},
		"one costly case": {func(number int) time.Duration {
			if number == 400 {
				return 400 * time.Second
			}
			return 10 * time.Millisecond
		}, "10 s by 50 cases;2 min by 800 cases;"},
	} {
		var said strings.Builder
		now := time.Unix(0, 0)
		f := forecast{stderr: &said, now: func() time.Time { return now }, format: "%s by %s;", cases: cases}
		for number := range cases {
			now = now.Add(c.timeOf(number))
			f.caseDone()
		}
		if said.String() != c.want {
			t.Errorf("%s: got %q, want %q", name, said.String(), c.want)
		}
	}
}
