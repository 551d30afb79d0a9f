package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/internal/text"
)

func outputFlag(cmd *cobra.Command, usage string) *string {
	return cmd.Flags().StringP("output", "o", "", usage)
}

// checkOutputFile refuses, before any work is done, a path that cannot be written or would destroy an input.
func checkOutputFile(path string, inputs ...string) error {
	if path == "" {
		return errors.New("say with -o where to write")
	}
	target, err := os.Stat(path)
	switch {
	case errors.Is(err, os.ErrNotExist):
		return nil
	case err != nil:
		return text.PathError(path, err)
	case target.IsDir():
		return fmt.Errorf("%s: is a folder, where a file should go", path)
	}
	for _, input := range inputs {
		if source, err := os.Stat(input); err == nil && os.SameFile(source, target) {
			return fmt.Errorf("%s: is an input too, and would be lost", path)
		}
	}
	return nil
}

// checkOutputFolder is checkOutputFile for a folder, which need not exist yet.
func checkOutputFolder(path string) error {
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		return fmt.Errorf("%s: is a file, where a folder should go", path)
	} else if err == nil {
		return nil
	}
	return checkOutputFile(path)
}
