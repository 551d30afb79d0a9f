package diagnose_test

import (
	"bytes"
	"encoding/csv"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/postcard/tap"
	"github.com/tsnforge/tsnforge/schedule"
	"github.com/tsnforge/tsnforge/topo"
)

// TestCapturesOfINET judges each set whole, then without every second switch, and then without any.
func TestCapturesOfINET(t *testing.T) {
	shared := testnet.Shared(t, "data/inet")
	testnet.Tool(t, "xz")
	index := testnet.Must(os.ReadFile(filepath.Join(shared, "index.csv")))
	for _, row := range testnet.Must(csv.NewReader(bytes.NewReader(index)).ReadAll())[1:] {
		archive, network, culprits := row[0], row[1], strings.Fields(row[3])
		t.Run(archive, func(t *testing.T) {
			folder := t.TempDir()
			testnet.Must(exec.CommandContext(t.Context(), "tar", "-C", folder, "-xf", filepath.Join(shared, archive)).Output())
			table := testnet.Must(postcard.NewTimetable(testnet.Must(schedule.Load(filepath.Join(shared, network+".json")))))
			net := table.Plan.Network
			options := tap.Options{Streams: testnet.Must(tap.LoadStreams(net, filepath.Join(shared, network+"-streams.csv")))}
			diagnoser := testnet.Must(diagnose.New(table, diagnose.Options{}))

			for _, step := range []int{0, 2, 1} {
				removeCapturesOfSwitches(t, net, folder, step)
				captures := testnet.Must(tap.Open(t.Context(), table, folder, options))
				verdict := testnet.Must(diagnoser.DiagnoseCaptures(t.Context(), captures)).Verdict
				if !isFair(net, verdict, culprits) || step == 0 && verdict.Status == diagnose.Inconclusive {
					t.Errorf("step %d: %v are at fault, but the verdict is %+v", step, culprits, verdict)
				}
			}
		})
	}
}

// removeCapturesOfSwitches removes that of one switch in every step, and none if the step is 0.
func removeCapturesOfSwitches(t *testing.T, net *topo.Network, folder string, step int) {
	t.Helper()
	switches := slices.DeleteFunc(slices.Clone(net.Nodes), func(node topo.Node) bool { return !node.Switch })
	for i := 0; step > 0 && i < len(switches); i += step {
		if err := os.RemoveAll(filepath.Join(folder, switches[i].Name+".pcapng")); err != nil {
			t.Fatal(err)
		}
	}
}

// isFair reports whether a verdict convicts only culprits, suspects one, or is healthy because there is none.
func isFair(net *topo.Network, verdict diagnose.Verdict, culprits []string) bool {
	isCulprit := func(node topo.NodeID) bool { return slices.Contains(culprits, net.Nodes[node].Name) }
	switch verdict.Status {
	case diagnose.Faulty:
		return !slices.ContainsFunc(verdict.Faults, func(fault diagnose.Fault) bool { return !isCulprit(fault.Node) })
	case diagnose.Inconclusive:
		return slices.ContainsFunc(verdict.Suspects, isCulprit)
	default:
		return len(culprits) == 0
	}
}
