package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/diagnose/stada"
	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/drawing"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/schedule/slots"
)

// A stadaRun is the stada command with the values of its flags.
type stadaRun struct {
	*app
	cmd *cobra.Command

	// port names the port of a plan, as node:towards. It is empty with a slot table.
	port string
	// plot is the SVG file to draw, or empty.
	plot      string
	delay     quantityFlag[time.Duration]
	tolerance quantityFlag[time.Duration]
	baseTime  *quantityFlag[time.Duration]
	stamps    string
	incoming  string
	direct    bool
	// interfaceNumber counts only if its flag is given.
	interfaceNumber int
}

func (a *app) stadaCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "stada GATES CAPTURE",
		Short: "Tell from a capture which gate list a port really runs",
		Long: `Tell from a capture which gate list a port really runs, and how that differs from the intended one.

CAPTURE is a pcap or pcapng file of what one port sends, or of both directions, or - for standard input. GATES is a
plan with --port, or a slot table:

  base_time_ns = 0
  rate = "1Gbps"

  [[slot]]
  name = "real-time"
  length = "250us"
  traffic = ["profinet", "0x88b5", "pcp:6", "ipv4 vlan:10", "dst:01:0c:cd:01:00:01"]

The exit status is 0 if the port conforms, 1 if it deviates, and 3 if the capture cannot tell.`,
		Example: "  tsnforge stada gates.toml tap.pcapng --delay 320ns --plot lists.svg\n" +
			"  tsnforge stada plan.json --port SW1:SW2 captures/SW1-SW2.pcapng",
	}
	run := &stadaRun{
		app:       a,
		cmd:       cmd,
		delay:     durationFlag(0, -time.Minute), // far enough back for the offset of UTC from TAI
		tolerance: durationFlag(stada.DefaultTolerance, time.Nanosecond),
		baseTime:  baseTimeFlag(cmd),
	}

	flags := cmd.Flags()
	flags.StringVar(&run.port, "port", "", "the port of the plan, as `node:towards`")
	flags.Var(&run.delay, "delay",
		"the tap's delay: how long after a frame's first bit left the port its timestamp is taken")
	flags.Var(&run.tolerance, "tolerance",
		"how far off a timestamp may be, beyond the step in which the capture counts; "+
			"a plan adds its margin and 200ns to the default")
	flags.StringVar(&run.stamps, "stamps", "",
		"the `bit` of a frame that its timestamp is of: first or last (default: worked out)")
	flags.StringVar(&run.incoming, "incoming", "",
		"the `traffic` that came in at the port, such as src:MAC,src:MAC, or none (default: worked out)")
	flags.BoolVar(&run.direct, "direct", false,
		"the traffic has passed no gate before this port, so gaps in it count against a slot table")
	flags.IntVar(&run.interfaceNumber, "interface", 0,
		"the `number` of the interface to read, from 0 (default: that of the first packet)")
	flags.Var((*plotFlag)(&run.plot), "plot", "draw both lists over the frames into this SVG `file`")
	return a.action(cmd, 2, 2, run.execute)
}

func (r *stadaRun) execute(ctx context.Context, files []string) (result, error) {
	gatesPath, capturePath, err := sortStadaFiles(files[0], files[1])
	if err != nil {
		return nil, err
	}
	if r.plot != "" {
		if err := checkOutputFile(r.plot, files...); err != nil {
			return nil, err
		}
	}
	table, err := r.loadTable(gatesPath)
	if err != nil {
		return nil, err
	}
	if r.baseTime.given {
		table.BaseTime = r.baseTime.value
	}

	report, err := r.analyze(ctx, table, capturePath)
	if err != nil {
		return nil, err
	}
	var warnings []string
	for _, warning := range report.Warnings {
		warnings = append(warnings, capturePath+": "+warning)
	}
	if err := r.warnOfInput(warnings); err != nil {
		return nil, err
	}

	if r.plot != "" {
		if err := store.WriteBytes(r.plot, drawing.GateLists(table, report)); err != nil {
			return nil, err
		}
	}
	return newStadaResult(table, report, r.plot), nil
}

// sortStadaFiles tells by their content which of two files holds the intended list, and which the capture.
func sortStadaFiles(first, second string) (gatesPath, capturePath string, err error) {
	isCapture := func(path string) bool { return path == "-" || capture.IsCapture(path) }
	switch {
	case !isCapture(first):
		return first, second, nil
	case !isCapture(second):
		return second, first, nil
	default:
		return "", "", fmt.Errorf("%s: is a capture too; give a slot table or a plan beside one capture", second)
	}
}

// loadTable reads the intended list from a slot table, or from the port of a plan that --port names.
func (r *stadaRun) loadTable(path string) (slots.Table, error) {
	if !isPlan([]string{path}) {
		if r.port != "" {
			return slots.Table{}, fmt.Errorf("%s: --port goes with a plan, and this is none", path)
		}
		return slots.Load(path)
	}
	if r.port == "" {
		return slots.Table{}, errors.New("say with --port node:towards which port of the plan was captured")
	}
	return r.loadSlotsOfPort(path, r.port)
}

// loadSlotsOfPort returns the gate control list of a named port in a plan's file, as a slot table.
func (a *app) loadSlotsOfPort(path, portName string) (slots.Table, error) {
	plan, err := a.loadPlan(path)
	if err != nil {
		return slots.Table{}, err
	}
	port, err := portNamed(plan.Network.Index(), portName)
	if err != nil {
		return slots.Table{}, fmt.Errorf("--port: %w", err)
	}

	table := slots.OfPort(plan, port)
	if len(table.Slots) == 0 {
		return slots.Table{}, fmt.Errorf("%s: port %s has no gate list", path, plan.Network.PortName(port))
	}
	if err := table.Validate(); err != nil {
		return slots.Table{}, fmt.Errorf("%s: %w", path, err)
	}
	return table, nil
}

// analyze sets the capture at a path beside a table, with the options that the flags give.
func (r *stadaRun) analyze(ctx context.Context, table slots.Table, path string) (stada.Report, error) {
	options := stada.Options{
		Delay:    r.delay.value,
		Stamps:   stada.Stamps(r.stamps),
		Incoming: r.incoming,
		Direct:   r.direct,
	}
	if r.tolerance.given {
		options.Tolerance = r.tolerance.value
	}
	if r.cmd.Flags().Changed("interface") {
		options.Interface = &r.interfaceNumber
	}

	source, err := openCapture(path)
	if err != nil {
		return stada.Report{}, err
	}
	defer source.Close()

	report, err := stada.AnalyzeContext(ctx, table, source, options)
	if err != nil {
		return stada.Report{}, text.PathError(path, err)
	}
	return report, nil
}

// openCapture opens a file, or standard input for the path "-".
func openCapture(path string) (io.ReadCloser, error) {
	if path == "-" {
		return io.NopCloser(os.Stdin), nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, text.PathError(path, err)
	}
	return file, nil
}
