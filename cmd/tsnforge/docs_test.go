package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/cmd/tsnforge/internal/cli"
	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/topo"
)

func manualPages() []string {
	jobs := testnet.Must(filepath.Glob(testnet.Root("docs", "jobs", "*.md")))
	references := testnet.Must(filepath.Glob(testnet.Root("docs", "*.md")))
	return slices.Concat([]string{testnet.Root("README.md"), testnet.Root("CONTRIBUTING.md")}, jobs, references)
}

func read(path ...string) string { return string(testnet.Must(os.ReadFile(filepath.Join(path...)))) }

var (
	// codeBlock has the language and the content.
	codeBlock = regexp.MustCompile("(?s)```(\\w+)\n(.*?)```")
	// namedTOML is a block that begins with the name of its file.
	namedTOML = regexp.MustCompile(`^# (\w+\.toml)\n`)
	// shellLine includes the indented lines that continue it.
	shellLine = regexp.MustCompile(`(?m)^\S.*(?:\n +\S.*)*`)
)

// scriptOf joins a page's sh blocks. A toml block that begins with a file's name is written to that file.
func scriptOf(page string) (script string) {
	for _, block := range codeBlock.FindAllStringSubmatch(page, -1) {
		language, content := block[1], block[2]
		if name := namedTOML.FindStringSubmatch(content); name != nil {
			script += fmt.Sprintf("cat > %s <<'END'\n%sEND\n", name[1], content)
		}
		if language != "sh" {
			continue
		}
		for _, line := range shellLine.FindAllString(content, -1) {
			script += checked(line)
		}
	}
	return script
}

// checked wraps a line of the manual so that the script ends if it fails. A command of ours may bring bad news, but no
// error and no doubt, and must print what the #> after it says.
func checked(line string) string {
	if printed, isOutput := strings.CutPrefix(line, "#> "); isOutput {
		return fmt.Sprintf("grep -qF -- '%s' \"$said\" || { echo 'it did not print: %[1]s'; exit 1; }\n", printed)
	}
	if strings.HasPrefix(line, "tsnforge ") {
		return fmt.Sprintf("{ %s\n} > \"$said\"; status=$?; cat \"$said\"; [ $status -le 1 ] || exit $status\n", line)
	}
	return fmt.Sprintf("{ %s\n} || exit\n", line)
}

// follow runs a page's commands in a new folder, which it returns, with the program in bin.
//
// An agent in a process of its own goes by the wall clock. When other tests starve it of the processor, its server rightly
// ends inconclusive, so a page that starts one gets some more tries after that exit status. A demo gets none, and a wrong
// verdict or an error fails at once.
func follow(t *testing.T, bin, page string) string {
	const inconclusive = 3
	const maxTries = 3
	for try := 1; ; try++ {
		dir := t.TempDir()
		said, err := runShell(t.Context(), bin, dir, scriptOf(page))
		if err == nil {
			return dir
		}
		var failure *exec.ExitError
		isInconclusive := errors.As(err, &failure) && failure.ExitCode() == inconclusive
		if !isInconclusive || !strings.Contains(scriptOf(page), "tsnforge agent") || try == maxTries {
			t.Fatalf("%v:\n%s", err, said)
		}
	}
}

func runShell(ctx context.Context, bin, dir, script string) ([]byte, error) {
	const prologue = "said=$PWD/.said; trap 'kill $! 2>/dev/null' EXIT\n"
	ctx, cancel := context.WithTimeout(ctx, 8*time.Minute)
	defer cancel()
	shell := exec.CommandContext(ctx, "sh", "-c", prologue+script)
	shell.Dir = dir
	shell.Env = append(os.Environ(), "PATH="+bin+":"+os.Getenv("PATH"))
	shell.WaitDelay = time.Second
	return shell.CombinedOutput()
}

// filesOfTheReadme makes the files with which the pages of reference begin. Those of the jobs begin with none.
const filesOfTheReadme = "```sh" + `
tsnforge examples -o examples
tsnforge topo ring6 -o net.toml
tsnforge schedule net.toml -o plan.json
tsnforge campaign plan.json -o faults --cases 50
tsnforge prior plan.json -o prior.json --cases 100
tsnforge simulate plan.json --duration 20ms --fault shift:SW2:SW3:3us --postcards log.csv
` + "```"

// The manual is followed at its full size, so with a build that has no race detector.
func TestTheManual(t *testing.T) {
	testnet.Slow(t)
	t.Parallel()
	bin := filepath.Dir(plainBuild(t))
	t.Run("README.md", func(t *testing.T) {
		t.Parallel()
		dir := follow(t, bin, read(manualPages()[0])+"```sh\ntsnforge run net.toml -o out\n```")
		roundsAlike := runtime.GOARCH == "amd64"
		if roundsAlike && read(dir, "verdict.svg") != read(testnet.Root("docs", "verdict.svg")) {
			t.Error("docs/verdict.svg is not what the README's command draws")
		}
		t.Run("published", func(t *testing.T) { checkEachClaimIsCompared(t, filepath.Join(dir, "papers")) })
		t.Run("browser", func(t *testing.T) { checkReports(t, dir) })
	})
	for _, path := range manualPages()[1:] {
		page := read(path)
		if scriptOf(page) == "" {
			continue
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			if filepath.Base(path) == "hardware.md" {
				for _, tool := range []string{"iverilog", "verilator", "yosys-smtbmc", "z3"} {
					testnet.Tool(t, tool)
				}
			}
			if filepath.Base(filepath.Dir(path)) != "jobs" {
				page = filesOfTheReadme + page
			}
			follow(t, bin, page)
		})
	}
}

// checkEachClaimIsCompared wants a row in the benchmarks' sheet for each number that a paper has published.
func checkEachClaimIsCompared(t *testing.T, folder string) {
	for _, tool := range []string{"iverilog", "yosys", "z3"} {
		testnet.Tool(t, tool)
	}
	const onlyInAFullRun = "3 Mb/s"
	claimEntry := regexp.MustCompile(
		`(?s)benchmark = "(\w+)"\nsource = "(.*?)"\nwhat = "(.*?)"\nours = .*?\n.*?numbers = (.*?)\nwhy`)
	numberLabel := regexp.MustCompile(`\["(.*?)", `)

	sheet := strings.ReplaceAll(read(folder, "published.csv"), `"`, "")
	published := read(testnet.Root("cmd", "tsnforge", "internal", "report", "published.toml"))
	claims := claimEntry.FindAllStringSubmatch(published, -1)
	for _, claim := range claims {
		for _, label := range numberLabel.FindAllStringSubmatch(claim[4], -1) {
			row := strings.Join(claim[1:4], ",") + "," + label[1]
			if label[1] != onlyInAFullRun && !strings.Contains(sheet, "\n"+row+",") {
				t.Errorf("nothing of ours stands beside %s", row)
			}
		}
	}
	if len(claims) != strings.Count(published, "[[claims]]") {
		t.Errorf("only %d claims were found", len(claims))
	}
}

// helpOf returns what a command line prints with --help, and whether its flags parse.
func helpOf(args ...string) (string, bool) {
	var said bytes.Buffer
	status := cli.Main(append(args, "--help"), &said, &said)
	return said.String(), status == 0
}

// Some commands need a plant, a cluster or another tool's files. Those, and the examples in the help, must at least
// have real flags.
func TestEveryCommandShownParses(t *testing.T) {
	shown, _ := helpOf()
	commands := regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`).FindAllStringSubmatch(shown, -1)
	for _, command := range commands {
		help, _ := helpOf(command[1])
		shown += help
		hasExample := regexp.MustCompile(`Examples:\n.*tsnforge ` + command[1]).MatchString(help)
		if !hasExample && command[1] != "help" {
			t.Errorf("%s has no example", command[1])
		}
	}
	shown = regexp.MustCompile(`Usage:\n(.+\n)+`).ReplaceAllString(shown, "")
	shown = strings.ReplaceAll(shown, "tsnforge schedules", "") // a sentence, and no command
	for _, path := range manualPages() {
		for _, block := range codeBlock.FindAllStringSubmatch(read(path), -1) {
			shown += block[2]
		}
	}

	quoted := regexp.MustCompile(`'.*?'`)
	lines := regexp.MustCompile(`(?m)^(?:  )?tsnforge ([^#&>\n]*)`).FindAllStringSubmatch(shown, -1)
	for _, line := range lines {
		args := strings.Fields(quoted.ReplaceAllString(line[1], "quoted=text"))
		if said, ok := helpOf(args...); !ok {
			t.Errorf("%s: %s", line[0], said)
		}
	}
	if len(commands) < 20 || len(lines) < 100 {
		t.Errorf("only %d commands and %d lines were found", len(commands), len(lines))
	}
}

// hasHeading reports whether a page has a heading that an anchor leads to.
func hasHeading(page, anchor string) bool {
	plain := regexp.MustCompile(`[^\w\n# -]`).ReplaceAllString(strings.ToLower(page), "")
	return strings.Contains(strings.ReplaceAll(plain, " ", "-"), "#-"+anchor+"\n")
}

func TestEveryLinkInTheManualLeadsSomewhere(t *testing.T) {
	for _, path := range manualPages() {
		for _, link := range regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]*))?\)`).FindAllStringSubmatch(read(path), -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			content, err := os.ReadFile(target)
			if err != nil || link[2] != "" && !hasHeading(string(content), link[2]) {
				t.Errorf("%s: %s", filepath.Base(path), link[0])
			}
		}
	}
}

func TestTheScenarioInTheReferenceHasASchedule(t *testing.T) {
	scenario := codeBlock.FindStringSubmatch(read(testnet.Root("docs", "scenarios.md")))[2]
	net := testnet.Must(topo.Parse("manual", []byte(scenario)))
	if violations := testnet.Must(testnet.Scheduled(net).Plan.Check()); len(violations) > 0 {
		t.Error(violations)
	}
}
