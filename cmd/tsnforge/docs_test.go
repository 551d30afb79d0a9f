package main

import (
	"bytes"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/cli"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/topo"
)

func TestTheCommandsInTheReadmeWork(t *testing.T) {
	readme := string(testnet.Must(os.ReadFile(testnet.Root("README.md"))))
	t.Chdir(t.TempDir())
	var said bytes.Buffer
	for _, line := range regexp.MustCompile(`(?m)^tsnforge ((?:topo|schedule|check|export|campaign|prior|diagnose|simulate) [^#\n]*)`).FindAllStringSubmatch(readme, -1) {
		said.Reset()
		args := strings.Fields(line[1])
		if args[0] == "campaign" || args[0] == "prior" { // fewer, to be quick
			args = append(args, "--cases", "20")
		}
		if status := cli.Main(args, &said, &said); status > 1 {
			t.Fatalf("%s: %s", line[0], &said)
		}
	}
	if verdict, _, _ := strings.Cut(said.String(), "\n"); verdict == "" || !strings.Contains(readme, "# "+verdict+"\n") {
		t.Errorf("the last command printed %q", verdict)
	}
}

func TestTheScenarioInTheManualHasASchedule(t *testing.T) {
	page := testnet.Must(os.ReadFile(testnet.Root("docs", "scenarios.md")))
	net := testnet.Must(topo.Parse("manual", regexp.MustCompile("(?s)```toml\n(.*?)```").FindSubmatch(page)[1]))
	if violations := testnet.Must(testnet.Scheduled(net).Plan.Check()); len(violations) > 0 {
		t.Error(violations)
	}
}
