package sdn_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tsnforge/tsnforge/sim/sdn"
)

func Example() {
	model, err := sdn.Parse("switch.toml", []byte(`
generators = [{ flow = "camera", sends = "BE", size = 1500, frames = 1, start = "100us" }]
rules = [{ flow = "camera", action = "uplink" }]

[[ports]]
name = "uplink"
rate = "100Mbps"
guard_band = "50us"
windows = [{ for = "200us" }, { for = "50us", protected = true }]`))
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range model.Check(context.Background(), sdn.Options{}).Properties {
		if p.Status == sdn.Violated {
			fmt.Printf("%s, after %d steps: %s\n", p.Name, len(p.Trace), p.Reason)
		}
	}
	// Output: exclusive:protected, after 2 steps: uplink sends BE from 100µs to 221.6µs, but is in a protected window at 200µs
}
