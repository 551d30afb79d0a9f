package hw

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A rig is cosim/cosim.v at work under Icarus. That file explains what the two say to each other.
type rig struct {
	ctx        context.Context
	shop       workshop
	process    *exec.Cmd
	input      io.Closer
	commands   *bufio.Writer // keeps its first error until it is flushed
	replies    *bufio.Scanner
	complaints strings.Builder
	width      Width
}

// A reply is one line from the rig.
type reply struct {
	word string
	a, b uint64
}

func startRig(ctx context.Context, d *design) (_ *rig, err error) {
	r := &rig{ctx: ctx, width: d.width}
	if r.shop, err = newWorkshop(); err != nil {
		return nil, err
	}
	if err := r.launch(d.parameters()); err != nil {
		r.shop.remove()
		return nil, err
	}
	return r, nil
}

func (r *rig) launch(parameters map[string]int64) (err error) {
	args := []string{"-g2005", "-y", "rtl", "-y", "cosim", "-o", "cosim.vvp"}
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		args = append(args, fmt.Sprintf("-Pcosim.%s=%d", name, parameters[name]))
	}
	if _, err := r.shop.run(r.ctx, "iverilog", append(args, "cosim/cosim.v")...); err != nil {
		return err
	}
	if r.process, err = r.shop.command(r.ctx, "vvp", "-n", "cosim.vvp"); err != nil {
		return err
	}
	input, inputErr := r.process.StdinPipe()
	output, outputErr := r.process.StdoutPipe()
	if err := cmp.Or(inputErr, outputErr); err != nil {
		return err
	}
	r.input, r.commands, r.replies, r.process.Stderr = input, bufio.NewWriter(input), bufio.NewScanner(output), &r.complaints
	return failure(r.ctx, "vvp", r.process.Start(), "")
}

func (r *rig) send(format string, args ...any) { fmt.Fprintf(r.commands, format+"\n", args...) }

// load gives one of the rig's sources a frame to send.
func (r *rig) load(source int, frame []byte, stamp uint64, early time.Duration) {
	r.send("l %x %x %x %x", source, len(frame), stamp, int64(early))
	lanes := int(r.width) / 8
	beats := make([]byte, lanes*r.width.beats(len(frame)))
	copy(beats, frame)
	for beat := range slices.Chunk(beats, lanes) {
		slices.Reverse(beat)
	}
	_, _ = r.commands.Write(beats)
}

// run returns what has happened before a time of the rig, or until a frame has left. The last reply says how far it got.
func (r *rig) run(until Picoseconds) (replies []reply, err error) {
	r.send("r %x", max(until, 0))
	if err := r.commands.Flush(); err != nil {
		return nil, r.broken(err)
	}
	for r.replies.Scan() {
		words := strings.Fields(r.replies.Text())
		if len(words) != 3 || !slices.Contains([]string{"came", "chose", "left", "ended", "at"}, words[0]) {
			continue // Icarus has remarks of its own, as on opening a waveform
		}
		a, aErr := strconv.ParseUint(words[1], 16, 64)
		b, bErr := strconv.ParseUint(words[2], 16, 64)
		if aErr != nil || bErr != nil {
			return nil, fmt.Errorf("the RTL has an unknown value in %q", r.replies.Text())
		}
		replies = append(replies, reply{words[0], a, b})
		if words[0] == "at" {
			return replies, nil
		}
	}
	return nil, r.broken(cmp.Or(r.replies.Err(), errors.New("it ended too soon")))
}

// broken explains why the rig does not listen or answer.
func (r *rig) broken(symptom error) error {
	_ = r.process.Process.Kill() // it has mostly ended already
	return failure(r.ctx, "vvp", cmp.Or(r.process.Wait(), symptom), r.complaints.String())
}

// finish ends the simulation and returns the record stream. waveform, unless nil, is given the VCD.
func (r *rig) finish(waveform io.Writer) ([]byte, error) {
	_ = r.input.Close() // Wait tells if anything has gone wrong
	for r.replies.Scan() {
		continue
	}
	if err := r.process.Wait(); err != nil {
		return nil, failure(r.ctx, "vvp", err, r.complaints.String())
	}
	if waveform != nil {
		if err := r.copyWaveform(waveform); err != nil {
			return nil, err
		}
	}
	return os.ReadFile(filepath.Join(string(r.shop), "records"))
}

// copyWaveform leaves out the date with which Icarus begins, so that the same run gives the same bytes.
func (r *rig) copyWaveform(to io.Writer) error {
	file, err := os.Open(filepath.Join(string(r.shop), "waveform.vcd"))
	if err != nil {
		return err
	}
	defer file.Close()
	dump := bufio.NewReader(file)
	if head, _ := dump.Peek(dump.Size()); bytes.HasPrefix(head, []byte("$date")) {
		_, rest, _ := bytes.Cut(head, []byte("$end\n"))
		_, _ = dump.Discard(len(head) - len(rest)) // which it has at hand
	}
	_, err = io.Copy(to, dump)
	return err
}

// close leaves no process and no file behind.
func (r *rig) close() {
	if r.process.ProcessState == nil {
		_ = r.broken(nil)
	}
	r.shop.remove()
}
