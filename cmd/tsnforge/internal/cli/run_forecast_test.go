package cli

import (
	"strings"
	"testing"
	"time"
)

func TestAForecastIsCorrectedOnceIfItProvesFarOff(t *testing.T) {
	const cases = 100
	for ahead, want := range map[time.Duration]string{
		time.Hour: "about 1 s more, by the first 5 cases\n",
		0:         "",
	} {
		var said strings.Builder
		afterCase := (&forecast{stderr: &said, end: time.Now().Add(ahead)}).follow(cases)
		for range cases {
			afterCase()
		}
		if said.String() != want {
			t.Errorf("with %v to go it says %q, want %q", ahead, said.String(), want)
		}
	}
}
