package main

import (
	"encoding/json"
	"html"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
)

type miss struct {
	Case     int
	Judged   string
	Injected []string
	Named    []string
	Command  string
}

// jsonOf runs a line of shell in a folder, and decodes what it prints under --json.
func jsonOf[T any](t *testing.T, dir, line string) (decoded T) {
	t.Helper()
	process, said := commandIn(dir, line+" --json >result.json")
	_ = process.Run() // the exit status is that of a verdict
	if err := json.Unmarshal(testnet.Must(os.ReadFile(filepath.Join(dir, "result.json"))), &decoded); err != nil {
		t.Fatalf("%s: %v\n%s", line, err, said)
	}
	return decoded
}

func expectSameVerdict(t *testing.T, dir, command string, want miss) {
	t.Helper()
	got := jsonOf[struct {
		miss
		Faults []struct{ Node string }
	}](t, dir, command)
	var named []string
	for _, fault := range got.Faults {
		named = append(named, fault.Node)
	}
	sameCase := got.Case == want.Case && slices.Equal(got.Injected, want.Injected)
	if !sameCase || got.Judged != want.Judged || !slices.Equal(named, want.Named) {
		t.Errorf("%s gives %+v, want %+v", command, got, want)
	}
}

func TestTheCommandOfACaseThatWentWrongReplaysIt(t *testing.T) {
	dir := t.TempDir()
	const flags = " --strategy random --budget 600kbps --tolerance 900ns"
	type score struct {
		Wrong, Inconclusive int
		Misses              []miss
	}
	ofRun := jsonOf[score](t, dir, "tsnforge topo ring6 -o net.toml && "+
		"tsnforge run net.toml -o \"it's out\" --train 20 --cases 40 --mix beyond --seed 5"+flags)
	ofCampaign := jsonOf[score](t, dir, "cp it*/plan.json . && tsnforge campaign plan.json -o cases --cases 40 --seed 6 "+
		"--mix plant && tsnforge diagnose plan.json --campaign cases"+flags)

	for _, scored := range []score{ofRun, ofCampaign} {
		if len(scored.Misses) == 0 || len(scored.Misses) != scored.Wrong+scored.Inconclusive {
			t.Fatalf("want some misses, and all of them listed, got %+v", scored)
		}
		for _, each := range []miss{scored.Misses[0], scored.Misses[len(scored.Misses)-1]} {
			expectSameVerdict(t, dir, each.Command, each)
		}
	}

	folder := filepath.Join(dir, "it's out")
	page := string(testnet.Must(os.ReadFile(filepath.Join(folder, "report.html"))))
	if strings.Count(page, "<code>") != len(ofRun.Misses) {
		t.Fatalf("the page does not list the %d misses", len(ofRun.Misses))
	}
	firstCommand := regexp.MustCompile(`<code>(.*?)</code>`).FindStringSubmatch(page)[1]
	expectSameVerdict(t, folder, html.UnescapeString(firstCommand), ofRun.Misses[0])
}

func TestTheCommandOfABenchmarksCaseReplaysIt(t *testing.T) {
	testnet.Slow(t)
	dir := t.TempDir()
	data := jsonOf[struct {
		Misses []struct {
			Case                     int
			Injected, Named, Command string
		}
	}](t, dir, "tsnforge bench chains --quick")
	if len(data.Misses) == 0 {
		t.Fatal("the paper's strategies miss no case")
	}

	last := data.Misses[len(data.Misses)-1]
	want := miss{Case: last.Case, Injected: []string{last.Injected}, Named: strings.Fields(last.Named), Judged: "wrong"}
	if last.Named == "" {
		want.Judged = "inconclusive"
	}
	expectSameVerdict(t, dir, last.Command, want)
}
