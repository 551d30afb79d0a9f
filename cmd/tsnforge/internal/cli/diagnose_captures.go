package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/diagnose"
	"github.com/tsnforge/tsnforge/internal/drawing"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/postcard/tap"
)

// captureFlags are the flags of diagnose that are about captures.
type captureFlags struct {
	folder       string
	streamsFile  string
	synchronized bool
}

func (f *captureFlags) addTo(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.folder, "captures", "", "the `folder` of pcap and pcapng files to diagnose")
	flags.StringVar(&f.streamsFile, "streams", "", "a CSV `file` that gives the headers of each flow's frames")
	flags.BoolVar(&f.synchronized, "synchronized", false, "all captures were stamped by the network's clocks: fit none")
}

// diagnoseCaptures gives the verdict on a folder of captures, and draws it if asked to.
func (d *diagnoseRun) diagnoseCaptures(ctx context.Context, planFile string) (result, error) {
	if d.flags.budget.given || d.flags.patrol || d.journalEntry != 0 ||
		!slices.Equal(d.flags.strategies, []string{string(diagnose.Replay)}) {
		return nil, errors.New("captures are read whole, so --strategy, --budget, --patrol and --diagnosis do not apply")
	}
	if d.plotFile != "" {
		if err := checkOutputFile(d.plotFile, planFile, d.captures.folder, d.captures.streamsFile, d.priorFile); err != nil {
			return nil, err
		}
	}
	table, learned, err := d.loadPlanAndPrior(planFile)
	if err != nil {
		return nil, err
	}
	diagnosers, err := d.flags.diagnosers(table, learned)
	if err != nil {
		return nil, err
	}
	captures, err := d.openCaptures(ctx, table)
	if err != nil {
		return nil, err
	}
	verdict, err := diagnosers[0].DiagnoseCaptures(ctx, captures)
	if err != nil {
		return nil, err
	}
	d.warnOfStrayingPlan(table.Plan)

	report := capturesResult{
		verdictResult: newVerdictResult(table, verdict.Verdict),
		Captures:      captures.Files(),
		JudgedFrom:    verdict.From,
		JudgedTo:      verdict.To,
	}
	report.isOfCaptures = true
	_, report.CapturedTo = captures.Span()
	report.BaseTime = captures.BaseTime()
	if d.plotFile == "" {
		return report, nil
	}
	var caption strings.Builder
	report.verdictResult.writeText(&caption)
	report.Plot = d.plotFile
	return report, store.WriteBytes(d.plotFile, drawing.Verdict(table, verdict.Verdict, caption.String()))
}

// openCaptures surveys the captures, and warns of what is not used.
func (d *diagnoseRun) openCaptures(ctx context.Context, table *postcard.Timetable) (*tap.Captures, error) {
	options := tap.Options{BaseTime: d.baseTime.ifGiven(), Synchronized: d.captures.synchronized}
	if d.captures.streamsFile != "" {
		var err error
		if options.Streams, err = tap.LoadStreams(table.Plan.Network, d.captures.streamsFile); err != nil {
			return nil, err
		}
	}
	captures, err := tap.Open(ctx, table, d.captures.folder, options)
	if err != nil {
		return nil, err
	}
	return captures, d.warnOfInput(captures.Warnings())
}

// A capturesResult is a verdict on captures, with how they were read.
type capturesResult struct {
	verdictResult
	Captures []tap.File `json:"captures"`
	// The verdict rests on the time from JudgedFrom to JudgedTo, and the captures go on until CapturedTo.
	JudgedFrom time.Duration `json:"judged_from_ns"`
	JudgedTo   time.Duration `json:"judged_to_ns"`
	CapturedTo time.Duration `json:"captured_to_ns"`
}

func (r capturesResult) writeText(w io.Writer) {
	r.verdictResult.writeText(w)

	var frames int64
	var links []string
	for _, file := range r.Captures {
		frames += file.Frames
		links = append(links, file.Links...)
	}
	slices.Sort(links)
	fmt.Fprintf(w, "read %s on %s in %s, and judged from %v to %v",
		count(int(frames), "frame"), count(len(slices.Compact(links)), "link"), count(len(r.Captures), "capture"),
		max(r.JudgedFrom, 0).Round(time.Microsecond), r.JudgedTo.Round(time.Microsecond))
	if r.JudgedTo < r.CapturedTo {
		fmt.Fprintf(w, " of %v", r.CapturedTo.Round(time.Microsecond))
	}
	fmt.Fprintln(w)
	r.writeAssumptions(w)
}

// writeAssumptions writes each thing that was found or assumed once, with the files that it holds for.
func (r capturesResult) writeAssumptions(w io.Writer) {
	const maxNames = 3
	var sentences []string
	files := map[string][]string{}
	for _, file := range r.Captures {
		for _, sentence := range append([]string{"stamped at the " + string(file.Stamps)}, file.Assumed...) {
			if files[sentence] == nil {
				sentences = append(sentences, sentence)
			}
			files[sentence] = append(files[sentence], file.Name)
		}
	}
	for _, sentence := range sentences {
		names := text.Some(files[sentence], maxNames)
		if len(files[sentence]) == len(r.Captures) && len(r.Captures) > 1 {
			names = "all"
		}
		fmt.Fprintf(w, "  %s: %s\n", names, sentence)
	}
}
