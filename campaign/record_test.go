package campaign_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/casefile"
	"github.com/tsnforge/tsnforge/internal/testnet"
)

var whole = campaign.Shard{Index: 1, Count: 1}

func chain() *campaign.Testbed { return testnet.Must(campaign.NewTestbed(testnet.ChainOfErrors())) }

func record(testbed *campaign.Testbed, dir string, shard campaign.Shard, cases int) (simulated int) {
	return testnet.Must(testbed.Record(context.Background(), dir, shard, campaign.Options{Cases: cases}, nil))
}

func load(testbed *campaign.Testbed, paths ...string) (cases []campaign.Case, err error) {
	stored, err := testbed.Open(context.Background(), paths...)
	if err != nil {
		return nil, err
	}
	for c, err := range stored.Read(context.Background(), 0, campaign.MaxCases) {
		if err != nil {
			return nil, err
		}
		cases = append(cases, c)
	}
	return cases, nil
}

func overwrite(path string, content []byte) {
	if err := os.WriteFile(path, content, 0o644); err != nil {
		panic(err)
	}
}

// reseal gives edited lines their checksums again, as the manual defines them.
func reseal(content string) (sealed string) {
	for line := range strings.Lines(content) {
		line, _, _ = strings.Cut(strings.TrimSpace(line), `,"crc":`)
		sealed += fmt.Sprintf(`%s,"crc":"%08x"}`+"\n", line, crc32.ChecksumIEEE([]byte(line)))
	}
	return sealed
}

// Shards of any splits are run, cut short, damaged, copied and lost. Those that the error names then make the campaign whole.
func TestAnyHistoryEndsInTheSameCampaign(t *testing.T) {
	const cases = 14
	testbed := chain()
	want := testnet.Must(testbed.Run(t.Context(), campaign.Options{Cases: cases})).Cases
	testnet.Check(t, func(r *rapid.T) {
		dir := t.TempDir()
		anyShard := func() campaign.Shard {
			count := rapid.SampledFrom([]int{1, 2, 3, 20}).Draw(r, "shards")
			return campaign.Shard{Index: rapid.IntRange(1, count).Draw(r, "shard"), Count: count}
		}
		for step := range rapid.IntRange(0, 4).Draw(r, "steps") {
			record(testbed, dir, anyShard(), rapid.IntRange(1, cases).Draw(r, "cases"))
			path := rapid.SampledFrom(testnet.Must(casefile.List(dir))).Draw(r, "file")
			content := testnet.Must(os.ReadFile(path))
			switch at := rapid.IntRange(0, len(content)).Draw(r, "byte"); rapid.IntRange(0, 3).Draw(r, "mishap") {
			case 0:
				overwrite(path, content[:at])
			case 1:
				if end := bytes.IndexByte(content, '\n'); end > 0 && at > end && at < len(content) {
					content[at] ^= 1
					overwrite(path, content)
				}
			case 2:
				overwrite(filepath.Join(dir, fmt.Sprintf("copy %d.jsonl", step)), content)
			case 3:
				_ = os.Remove(path)
			}
		}
		record(testbed, dir, anyShard(), cases)
		got, err := load(testbed, dir)
		if incomplete := new(campaign.IncompleteError); errors.As(err, &incomplete) {
			for _, gap := range incomplete.Gaps {
				if simulated := record(testbed, dir, gap.Shard, incomplete.Cases); simulated != gap.Lacking {
					r.Fatalf("%+v took %d cases", gap, simulated)
				}
			}
			got, err = load(testbed, dir)
		}
		if !reflect.DeepEqual(got, want) {
			r.Fatalf("%d cases, %v", len(got), err)
		}
	})
}

func TestAFileCutAtAnyByteIsFinishedToTheSameBytes(t *testing.T) {
	testbed, dir := chain(), t.TempDir()
	record(testbed, dir, whole, 2)
	path := filepath.Join(dir, "cases.jsonl")
	want := testnet.Must(os.ReadFile(path))
	for size := range len(want) + 1 {
		overwrite(path, want[:size])
		if _, err := load(testbed, dir); (err == nil) != (size == len(want)) {
			t.Fatalf("%d of %d bytes: %v", size, len(want), err)
		}
		kept := max(bytes.Count(want[:size], []byte("\n"))-1, 0)
		if simulated := record(testbed, dir, whole, 2); simulated != 2-kept || !bytes.Equal(testnet.Must(os.ReadFile(path)), want) {
			t.Fatalf("cut at %d, it simulated %d cases, or came out different", size, simulated)
		}
	}
}

func TestTheLatestNumberOfCasesHoldsAndNoneIsLost(t *testing.T) {
	testbed, dir := chain(), t.TempDir()
	for _, step := range [][2]int{{20, 20}, {5, 0}, {30, 10}} {
		if simulated, cases := record(testbed, dir, whole, step[0]), testnet.Must(load(testbed, dir)); simulated != step[1] || len(cases) != step[0] {
			t.Errorf("%d cases: it simulated %d, and holds %d", step[0], simulated, len(cases))
		}
	}
}

func TestAShardHasOneWriter(t *testing.T) {
	testbed, dir, options := chain(), t.TempDir(), campaign.Options{Cases: 2}
	var rival error
	testnet.Must(testbed.Record(t.Context(), dir, campaign.Shard{Index: 1, Count: 2}, options, func(campaign.Case) {
		_, rival = testbed.Record(t.Context(), dir, campaign.Shard{Index: 1, Count: 2}, options, nil)
		record(testbed, dir, campaign.Shard{Index: 2, Count: 2}, 2)
	}))
	if testnet.WantError(t, rival, "cases-1-of-2.jsonl: another process"); len(testnet.Must(load(testbed, dir))) != 2 {
		t.Error("the other shard was kept out")
	}
}

func TestSavedCampaignsReadBack(t *testing.T) {
	testbed, dir := ring6(), t.TempDir()
	c := testnet.Must(testbed.Run(t.Context(), campaign.Options{Cases: 300, Seed: 9}))
	if err := c.Save(dir); err != nil {
		t.Fatal(err)
	}
	testnet.WantError(t, c.Save(dir), "there is a campaign here already")
	_, err := load(chain(), dir)
	testnet.WantError(t, err, "cases.jsonl: the campaign is of another plan")
	good := string(testnet.Must(os.ReadFile(filepath.Join(dir, "cases.jsonl"))))
	lines := slices.Collect(strings.Lines(good))
	slices.Reverse(lines[1:])
	for _, content := range []string{good, good + good, "\ufeff" + strings.ReplaceAll(good, "\n", "\r\n\r\n"), strings.Join(lines, "")} {
		if back, err := load(testbed, testnet.File(t, "c", content)); !reflect.DeepEqual(back, c.Cases) {
			t.Errorf("it came back changed: %v", err)
		}
	}
	for _, edit := range [][3]string{
		{`"misbehaving":[[`, `"misbehaving":[[9999,9999],[`, "c:2: misbehaving must list"}, {`"fault":"`, `"fault":"x`, "unknown kind"},
		{`"outcome":"`, `"outcome":"x`, "c:2: unknown outcome"}, {`"first_alarm_ns":`, `"first_alarm_ns":99999`, "first_alarm_ns"},
		{`campaign/1`, `campaign/2`, "upgrade tsnforge"}, {`"shard":1`, `"shard":0`, "c:1: there is no shard 0/1"}, {`"seed":9,`, ``, "c:1: seed is missing"},
	} {
		_, err := load(testbed, testnet.File(t, "c", reseal(strings.Replace(good, edit[0], edit[1], 1))))
		testnet.WantError(t, err, edit[2])
	}
	for content, want := range map[string]string{
		strings.Replace(good, `"seed":9`, `"seed":8`, 1):                 "c:1: the heading is damaged",
		strings.Replace(good, `"outcome":"`, `"outcome":"x`, 1):          "c:2 is damaged",
		good + reseal(strings.Replace(good, `"seed":9`, `"seed":8`, 1)):  "the shard is of seed 8",
		strings.Repeat("\x00", 4096) + good[4096:]:                       "c:1: the heading is damaged",
		good + reseal(strings.Replace(good, `"node":"`, `"node":"x`, 1)): "case 0 is not the same",
	} {
		_, err := load(testbed, testnet.File(t, "c", content))
		testnet.WantError(t, err, want)
	}
}

func TestCasesOfAnotherTimeOfObservationAreReadButNotMixed(t *testing.T) {
	testbed, dir, other := chain(), t.TempDir(), t.TempDir()
	record(testbed, dir, whole, 2)
	record(testbed, other, whole, 3)
	path := filepath.Join(dir, "cases.jsonl")
	overwrite(path, []byte(reseal(strings.Replace(string(testnet.Must(os.ReadFile(path))), `"observation_ns":`, `"observation_ns":1`, 1))))
	if cases, err := load(testbed, dir); len(cases) != 2 {
		t.Errorf("%d cases, %v", len(cases), err)
	}
	_, err := load(testbed, other, dir)
	testnet.WantError(t, err, "another version of tsnforge")
	_, err = testbed.Record(t.Context(), dir, whole, campaign.Options{Cases: 3}, nil)
	testnet.WantError(t, err, "another version of tsnforge")
}

func TestAGzippedShardIsNamedUntilItIsUnzipped(t *testing.T) {
	testbed, dir, second := chain(), t.TempDir(), campaign.Shard{Index: 2, Count: 2}
	record(testbed, dir, campaign.Shard{Index: 1, Count: 2}, 2)
	record(testbed, dir, second, 2)
	path := filepath.Join(dir, "cases-2-of-2.jsonl")
	content := testnet.Must(os.ReadFile(path))
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	testnet.Must(zipper.Write(content))
	if err := errors.Join(zipper.Close(), os.Remove(path)); err != nil {
		t.Fatal(err)
	}
	overwrite(path+".gz", zipped.Bytes())
	_, err := load(testbed, dir)
	testnet.WantError(t, err, "cases-2-of-2.jsonl.gz: the files of a campaign cannot be read while gzipped")
	overwrite(path, content)
	if cases, err := load(testbed, dir); len(cases) != 2 {
		t.Errorf("%d cases, %v", len(cases), err)
	}
}

// FuzzSealedLines gets past the checksums, which would keep nearly all that the fuzzer makes from the parser.
func FuzzSealedLines(f *testing.F) {
	testbed, dir := chain(), f.TempDir()
	record(testbed, dir, whole, 3)
	f.Add(string(testnet.Must(os.ReadFile(filepath.Join(dir, "cases.jsonl")))))
	f.Fuzz(func(t *testing.T, content string) {
		path := testnet.File(t, "input", reseal(content))
		cases, err := load(testbed, path)
		if err != nil && !strings.HasPrefix(err.Error(), path+":") {
			t.Errorf("the error names no file: %v", err)
		}
		for number, c := range cases {
			if c.Number != number {
				t.Errorf("case %d comes in place of %d", c.Number, number)
			}
		}
	})
}
