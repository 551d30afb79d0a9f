package hw

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
)

//go:embed cosim
var cosimulation embed.FS

// A workshop is a temporary folder with all the Verilog, in which outside programs run.
type workshop string

func newWorkshop() (workshop, error) {
	folder, err := os.MkdirTemp("", "tsnforge-hw-")
	if err != nil {
		return "", err
	}
	if err := errors.Join(os.CopyFS(folder, verilog), os.CopyFS(folder, cosimulation)); err != nil {
		workshop(folder).remove()
		return "", err
	}
	return workshop(folder), nil
}

func (w workshop) remove() { _ = os.RemoveAll(string(w)) } // what stays behind does no harm

// command prepares a program, or says how to get it.
func (w workshop) command(ctx context.Context, program string, args ...string) (*exec.Cmd, error) {
	path, err := exec.LookPath(program)
	switch {
	case err != nil && program == "yosys":
		return nil, errors.New("yosys is not on the PATH; install it with apt-get install yosys, dnf install yosys or brew install yosys")
	case err != nil:
		return nil, fmt.Errorf("%s of Icarus Verilog is not on the PATH; install it with apt-get install iverilog, dnf install iverilog or brew install icarus-verilog", program)
	}
	cmd := exec.CommandContext(ctx, path, args...)
	// Their own temporary files then go with the folder, even if they are killed.
	cmd.Dir, cmd.Env = string(w), append(os.Environ(), "TMPDIR=.", "TMP=.")
	return cmd, nil
}

// run returns all that a program has printed, even if it has failed.
func (w workshop) run(ctx context.Context, program string, args ...string) (string, error) {
	cmd, err := w.command(ctx, program, args...)
	if err != nil {
		return "", err
	}
	said, err := cmd.CombinedOutput()
	return string(said), failure(ctx, program, err, string(said))
}

// failure explains why a program has ended, and is nil if err is.
func failure(ctx context.Context, program string, err error, said string) error {
	if err == nil {
		return nil
	} else if ctx.Err() != nil {
		return ctx.Err()
	}
	const mostShown = 400
	words := strings.Join(strings.Fields(said), " ")
	return fmt.Errorf("%s failed (%w): %s", program, err, words[:min(len(words), mostShown)])
}
