// Package casefile tells the files of a stored campaign from whatever else its folder holds.
package casefile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/tsnforge/tsnforge/internal/text"
)

// The parts of a file's name, for drawn cases and for those of a design.
const (
	CasesStem  = "cases"
	DesignStem = "design"
	Extension  = ".jsonl"
)

// HeadingStart is how each file begins.
const HeadingStart = `{"format":"tsnforge.campaign/`

// List returns the files of the campaign in a folder: each whose name ends in .jsonl, and that is named or begins like
// one of ours. A path that is no folder stands for itself.
func List(path string) (files []string, err error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, text.PathError(path, err)
	case info.Mode().IsRegular():
		return []string{path}, nil
	case !info.IsDir():
		return nil, fmt.Errorf("%s: a campaign is read twice, so it cannot come from a pipe or a device", path)
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, text.PathError(path, err)
	}
	for _, entry := range entries {
		name, file := entry.Name(), filepath.Join(path, entry.Name())
		if isGzippedShard(file) { // to be refused, or its cases would pass for missing
			files = append(files, file)
		}
		if !strings.HasSuffix(name, Extension) || strings.HasPrefix(name, ".") {
			continue
		}
		if info, err := os.Stat(file); err == nil && !info.Mode().IsRegular() {
			continue
		}
		if strings.HasPrefix(name, CasesStem) || name == DesignStem+Extension || strings.HasPrefix(text.Head(file).Text, HeadingStart) {
			files = append(files, file)
		}
	}
	return files, nil
}

// isGzippedShard passes over an archive that has been unzipped beside itself.
func isGzippedShard(path string) bool {
	if !strings.HasPrefix(filepath.Base(path), CasesStem) || !strings.HasSuffix(path, Extension+".gz") {
		return false
	}
	_, err := os.Stat(strings.TrimSuffix(path, ".gz"))
	return err != nil
}
