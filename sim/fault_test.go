package sim_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
	"github.com/tsnforge/tsnforge/topo"
)

// The planned list of SW1→SW2 is -10 W10 -30 W10 -940, in µs, where W is a window. X has every gate shut.
func TestGateFaultsKeepTheCycle(t *testing.T) {
	model := chainModel()
	for spec, want := range map[string]string{
		"shift:SW1:SW2:5us":          "-15 W10 -30 W10 -935",
		"shift:SW1:SW2:-15us":        "W5 -30 W10 -950 W5",
		"shift:SW1:SW2":              "-20 W10 -30 W10 -930",
		"short:SW1:SW2":              "-10 W5 X5 -30 W10 -940",
		"short:SW1:SW2:10us":         "-10 X10 -30 W10 -940",
		"long:SW1:SW2:35us":          "-10 W50 -940",
		"long:SW1:SW2:1s":            "W1000",
		"long:SW1:SW2:945us:entry=3": "W5 -5 W10 -30 W950",
		"swap:SW1:SW2":               "-40 W20 -940",
		"missing:SW1:SW2:flow=f2":    "-10 W10 -30 X10 -940",
		"rearrange:SW1:SW2:entry=1:order=0,1,2:lengths=double,half,normal":   "-10 W20 -15 W10 -945",
		"rearrange:SW1:SW2:entry=0:order=1,2,0:lengths=half,normal,half":     "W10 -20 W30 -940",
		"rearrange:SW1:SW2:entry=2:order=2,1,0:lengths=normal,normal,double": "-1000",
	} {
		var got []string
		for _, entry := range testnet.Must(model.GateList(testnet.Must(model.ParseFault(spec)))) {
			got = append(got, fmt.Sprint(map[topo.Gates]string{0x80: "W", 0x7f: "-", 0: "X"}[entry.Gates], entry.Duration.Microseconds()))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %v, want %s", spec, got, want)
		}
	}
}

func TestFaultsReadBack(t *testing.T) {
	plan := testnet.ChainOfErrors()
	plan.Network.Nodes[0].Name, plan.Network.Flows[0].Name = `aa:bb\`, "x=1:2"
	model := sim.NewModel(testnet.Must(postcard.NewTimetable(plan)))
	for _, kind := range sim.Kinds() {
		spec := string(kind) + `:aa\:bb\\:SW2`
		if kind == sim.Rearrange {
			spec += ":order=1,0:lengths=half,double"
		}
		fault := testnet.Must(model.ParseFault(spec))
		if back, err := model.ParseFault(model.FormatFault(fault)); !reflect.DeepEqual(back, fault) {
			t.Errorf("%s: %v, %+v became %+v", model.FormatFault(fault), err, fault, back)
		}
	}
}

func TestBadFaultsAreRefused(t *testing.T) {
	for spec, want := range map[string]string{
		"delay:SW1":                                     "kind:node:towards",
		"dealy:SW1:SW2":                                 `did you mean "delay"`,
		"delay:SW1:SW3":                                 `unknown node "SW3"`,
		"delay:SW1:DE4":                                 "there is no link",
		"delay:SW2:SW1":                                 "no flow leaves by port SW2→SW1",
		"delay:SW1:SW2:5":                               "not a time",
		"delay:SW1:SW2:-5us":                            "only a shift may be negative",
		"delay:SW1:SW2:1us:2us":                         "size is given twice",
		"drop:SW1:SW2:5us":                              "takes no size",
		"drop:SW1:SW2:flow=f3":                          `flow "f3" does not leave`,
		"short:SW1:SW2:11us":                            "lasts only 10µs",
		"missing:SW1:SW2:entry=0":                       "is no window",
		"missing:SW1:SW2:entry=5":                       "only the entries 0 to 4",
		"misclass:SW1:SW2:queue=7":                      "not the planned 7",
		"misclass:SW1:SW2:queue=-1":                     "not a small whole number",
		"rearrange:SW1:SW2":                             "the same number of entries",
		"rearrange:SW1:SW2:order=0,0:lengths=half,half": "each of 0 to 1 once",
	} {
		_, err := chainModel().ParseFault(spec)
		testnet.WantError(t, err, spec, want)
	}
	_, err := chainModel().Start(sim.Options{Faults: []sim.Fault{{Kind: sim.Drop, Port: 99}}})
	testnet.WantError(t, err, "no port 99")
}

func FuzzParseFault(f *testing.F) {
	f.Add("rearrange:SW1:SW2:entry=4:order=1,0:lengths=half,double")
	f.Add("short:SW2:DE4:1ns:flow=f3")
	model := chainModel()
	f.Fuzz(func(t *testing.T, spec string) {
		if fault, err := model.ParseFault(spec); err == nil {
			if list := testnet.Must(model.GateList(fault)); list.Cycle() != 1e6 {
				t.Errorf("the cycle became %v", list.Cycle())
			}
			testnet.Must(model.Start(sim.Options{Faults: []sim.Fault{fault}})).Run(3e6, nil)
		}
	})
}
