package cli

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/postcard"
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
		return checkWritable(path)
	case err != nil:
		return text.PathError(path, err)
	case target.IsDir():
		return fmt.Errorf("%s: is a folder, where a file should go", path)
	}
	return checkNotAnInput(path, inputs...)
}

// checkNotAnInput refuses a path that leads to one of the input files.
func checkNotAnInput(path string, inputs ...string) error {
	if slices.ContainsFunc(inputs, func(input string) bool { return isSameFile(path, input) }) {
		return fmt.Errorf("%s: is an input too, and would be lost", path)
	}
	return nil
}

// isSameFile reports whether two paths lead to one file that exists.
func isSameFile(a, b string) bool {
	first, err := os.Stat(a)
	if err != nil {
		return false
	}
	second, err := os.Stat(b)
	return err == nil && os.SameFile(first, second)
}

// checkOutputFolder is checkOutputFile for a folder, which need not exist yet. It also removes the drafts that killed
// runs have left there.
func checkOutputFolder(path string) error {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return checkOutputFile(path)
	case !info.IsDir():
		return fmt.Errorf("%s: is a file, where a folder should go", path)
	}
	store.Sweep(path)
	return checkWritable(path)
}

// checkWritable tries to make a file in the nearest folder that exists, at or above a path.
func checkWritable(path string) error {
	folder, err := store.Probe(path)
	if err == nil {
		return nil
	}
	var onPath *fs.PathError
	if errors.As(err, &onPath) {
		err = onPath.Err // without the name of the hidden file
	}
	return fmt.Errorf("%s: cannot be written, as %s takes no new file: %w", path, folder, err)
}

// An outputFile is a file whose content is at hand.
type outputFile struct {
	path    string
	content []byte
}

// saveTogether writes all files or none, and returns their paths.
func saveTogether(ctx context.Context, files []outputFile) ([]string, error) {
	set := store.NewSet()
	defer set.Discard()
	paths, err := addFiles(ctx, set, files)
	if err != nil {
		return nil, err
	}
	return paths, set.Commit(ctx)
}

// addFiles adds files to a set, and returns their paths.
func addFiles(ctx context.Context, set *store.Set, files []outputFile) ([]string, error) {
	paths := make([]string, len(files))
	for i, file := range files {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := set.WriteBytes(file.path, file.content); err != nil {
			return nil, err
		}
		paths[i] = file.path
	}
	return paths, nil
}

// addPostcardLog is [postcard.SaveLog] for a log that is one of a set of files.
func addPostcardLog(
	set *store.Set, table *postcard.Timetable, path string, produce func(add func(postcard.Postcard)) error,
) error {
	return addLog(set, path, func(w io.Writer) error { return postcard.WriteLog(table, w, produce) })
}

// addLog adds a file that write fills. A path that ends in .gz is gzipped.
func addLog(set *store.Set, path string, write func(io.Writer) error) error {
	return set.Write(path, func(w io.Writer) error {
		if !strings.HasSuffix(path, ".gz") {
			return write(w)
		}
		zipped := gzip.NewWriter(w)
		if err := write(zipped); err != nil {
			return err
		}
		return zipped.Close()
	})
}
