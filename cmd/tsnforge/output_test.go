//go:build unix

package main

import (
	"bufio"
	"bytes"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
)

// snapshot returns the content of each regular file below a folder, and the type of all else.
func snapshot(folder string) map[string]string {
	found := map[string]string{}
	_ = fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err // a folder that is not there has no files
		}
		found[name] = entry.Type().String()
		if entry.Type().IsRegular() {
			found[name] = read(folder, name)
		}
		return nil
	})
	return found
}

func wantUnchanged(t *testing.T, folder string, before map[string]string) {
	t.Helper()
	after := snapshot(folder)
	for _, name := range slices.Concat(slices.Collect(maps.Keys(before)), slices.Collect(maps.Keys(after))) {
		was, wasThere := before[name]
		is, isThere := after[name]
		if was != is || wasThere != isThere {
			t.Fatalf("%s has changed", name)
		}
	}
}

// twoPlans returns a folder with a.toml and b.toml, which have the same nodes, and their plans a.json and b.json.
func twoPlans(t *testing.T) string {
	dir := t.TempDir()
	for name, flows := range map[string]string{"a": "4", "b": "6"} {
		stem := filepath.Join(dir, name)
		succeed(t, "topo", "line", "--switches", "2", "--flows", flows, "-o", stem+".toml")
		succeed(t, "schedule", stem+".toml", "-o", stem+".json")
	}
	return dir
}

// commandIn returns a line of the shell to be run in a folder, with all that it prints going to said.
func commandIn(dir, line string) (cmd *exec.Cmd, said *bytes.Buffer) {
	cmd = exec.Command("sh", "-c", line)
	cmd.Dir = dir
	cmd.Env = append(cmd.Environ(), "GORACE=atexit_sleep_ms=0")
	said = &bytes.Buffer{}
	cmd.Stdout = said
	cmd.Stderr = said
	return cmd, said
}

// wantExit runs a line of the shell in a folder, and checks its status and a part of what it prints.
func wantExit(t *testing.T, dir, line string, status int, fragment string) {
	t.Helper()
	cmd, said := commandIn(dir, line)
	_ = cmd.Run()
	if cmd.ProcessState.ExitCode() != status || !strings.Contains(said.String(), fragment) {
		t.Fatalf("%s: %v: %s", line, cmd.ProcessState, said)
	}
}

func draftsIn(folder string) []string {
	return testnet.Must(filepath.Glob(filepath.Join(folder, ".tsnforge-drafts-*", "*.[0-9]")))
}

func TestACommandThatFailsLateChangesNoFile(t *testing.T) {
	t.Parallel()
	dir := twoPlans(t)
	for _, c := range []struct{ command, lateFile string }{
		{command: "export PLAN.json --to yang -o out", lateFile: "DE1.json"},
		{
			command:  "campaign PLAN.json --design random --cases 2 --to taprio,plan -o out",
			lateFile: "case-001/plan/plan.json",
		},
		{
			command:  "simulate PLAN.json --duration 2ms --pcap out --postcards out/log.csv --plot out/p.svg",
			lateFile: "p.svg",
		},
		{command: "run PLAN.toml --train 5 --cases 5 --strategy bayes -o out", lateFile: "report.html"},
	} {
		wantExit(t, dir, "rm -rf out; tsnforge "+strings.Replace(c.command, "PLAN", "a", 1), 0, "")
		second := "tsnforge " + strings.Replace(c.command, "PLAN", "b", 1)
		late := filepath.Join("out", c.lateFile)
		obstacles := map[string]string{"mkdir " + late: "is a folder"}
		if _, err := os.Stat("/dev/full"); err == nil {
			obstacles["ln -s /dev/full "+late] = "no space left"
		}

		for obstacle, cause := range obstacles {
			wantExit(t, dir, "rm -r "+late+" && "+obstacle, 0, "")
			before := snapshot(dir)
			wantExit(t, dir, second, 2, late+": "+cause)
			wantUnchanged(t, dir, before)
		}
	}
}

func TestAFullDiskLeavesNoPartOfANewFolder(t *testing.T) {
	t.Parallel()
	dir := twoPlans(t)
	before := snapshot(dir)
	// The limit is in blocks of 512 or 1024 bytes. Each command writes a smaller file before it meets a larger one.
	for _, line := range []string{
		"ulimit -f 8; tsnforge hw --rtl new/out",
		"ulimit -f 2; tsnforge examples -o new/out",
		"ulimit -f 16; tsnforge run a.toml --train 5 --cases 5 --strategy bayes -o new/out",
	} {
		wantExit(t, dir, line, 2, "file too large")
		wantUnchanged(t, dir, before)
	}
}

// stalledExport returns a folder whose out holds the export of plan a, and a process that has begun to export plan b
// there. That waits for a reader of the pipe which stands in the place of the last file.
func stalledExport(t *testing.T) (dir string, before map[string]string, process *exec.Cmd) {
	dir = twoPlans(t)
	wantExit(t, dir, "tsnforge export a.json --to taprio -o out && rm out/DE1.sh && mkfifo out/DE1.sh", 0, "")
	before = snapshot(dir)

	process, _ = commandIn(dir, "exec tsnforge export b.json --to taprio -o out")
	launch(t, process)
	const otherNodes = 3
	eventually(t, "the drafts are there", time.Millisecond, func() bool {
		return len(draftsIn(filepath.Join(dir, "out"))) == otherNodes
	})
	return dir, before, process
}

func TestAnInterruptedExportChangesNoFile(t *testing.T) {
	t.Parallel()
	dir, before, process := stalledExport(t)
	signalAndWait(process, os.Interrupt)
	if process.ProcessState.ExitCode() != 3 {
		t.Error(process.ProcessState)
	}
	wantUnchanged(t, dir, before)
}

func TestDraftsAreRemovedOnlyAfterTheirWriterIsKilled(t *testing.T) {
	t.Parallel()
	dir, before, process := stalledExport(t)
	const nextRun = "tsnforge schedule a.toml -o out/plan.json && rm out/plan.json"
	drafts := draftsIn(filepath.Join(dir, "out"))
	wantExit(t, dir, nextRun, 0, "")
	if left := draftsIn(filepath.Join(dir, "out")); !slices.Equal(left, drafts) {
		t.Fatalf("of the live drafts, %v are left", left)
	}

	signalAndWait(process, os.Kill)
	wantExit(t, dir, nextRun, 0, "")
	wantUnchanged(t, dir, before)
}

func TestAnInterruptedRunKeepsItsFinishedStages(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		flags  string // which make the next stage too long to finish
		signal os.Signal
		kept   []string
	}{
		{flags: "--train 10000000", signal: os.Interrupt, kept: []string{"plan.json"}},
		{flags: "--train 5 --cases 1000000", signal: syscall.SIGTERM, kept: []string{"plan.json", "prior.json"}},
	} {
		dir := twoPlans(t)
		process, said := commandIn(dir, "exec tsnforge run a.toml -o out --jobs 1 --json "+c.flags)
		launch(t, process)
		last := filepath.Join(dir, "out", c.kept[len(c.kept)-1])
		eventually(t, last+" is written", time.Millisecond, func() bool { return linesIn(last) > 0 })
		signalAndWait(process, c.signal)

		inWords := "tsnforge: interrupted; kept out/" + strings.Join(c.kept, " and out/") + "\n"
		inJSON := `"files": ["out/` + strings.Join(c.kept, `", "out/`) + `"]`
		saysWhich := strings.Contains(said.String(), inWords) && strings.Contains(said.String(), inJSON)
		if process.ProcessState.ExitCode() != 3 || !saysWhich {
			t.Errorf("%v: %s", process.ProcessState, said)
		}
		entries := testnet.Must(os.ReadDir(filepath.Join(dir, "out")))
		if len(entries) != len(c.kept) || read(dir, "out/plan.json") != read(dir, "a.json") {
			t.Errorf("the folder holds %v", entries)
		}
	}
}

func TestALogHasOneServerAtATime(t *testing.T) {
	t.Parallel()
	dir := twoPlans(t)
	const serve = "exec tsnforge serve a.json --listen 127.0.0.1:0 --postcards live.csv"
	startServer := func() *exec.Cmd {
		server, _ := commandIn(dir, serve)
		server.Stderr = nil
		stderr := bufio.NewReader(testnet.Must(server.StderrPipe()))
		launch(t, server)
		if line, _ := stderr.ReadString('\n'); !strings.HasPrefix(line, "listening on") {
			t.Fatalf("the server says %q", line)
		}
		return server
	}

	wantExit(t, dir, "tsnforge serve a.json --demo --fault drop:SW1:DE1 --postcards live.csv", 1, "faulty")
	first := startServer()
	wantExit(t, dir, "printf 'f0,1' >> live.csv", 0, "") // as if the server were in the middle of a row
	before := snapshot(dir)
	wantExit(t, dir, serve, 2, "live.csv: another server is writing it")
	wantUnchanged(t, dir, before)

	signalAndWait(first, os.Kill)
	startServer()
	if log := read(dir, "live.csv"); log+"f0,1" != before["live.csv"] {
		t.Errorf("the next server leaves %q", log)
	}
}
