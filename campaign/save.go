package campaign

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"

	"github.com/tsnforge/tsnforge/campaign/internal/journal"
	"github.com/tsnforge/tsnforge/internal/casefile"
	"github.com/tsnforge/tsnforge/internal/store"
)

// Save writes the campaign into a folder, whole or not at all. It replaces a design, but refuses a folder with drawn cases.
func (c *Campaign) Save(dir string) error {
	files, err := casefile.List(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	path := filepath.Join(dir, Shard{1, 1}.fileName())
	if c.Designed {
		path = filepath.Join(dir, casefile.DesignStem+casefile.Extension)
	}
	for _, file := range files {
		if file != path || !c.Designed {
			return fmt.Errorf("%s: there is a campaign here already; each needs a folder of its own", file)
		}
	}
	return store.Write(path, func(w io.Writer) error {
		line, err := journal.Seal(c.Testbed.headingOf(c.Outline().ID, len(c.Cases), Shard{1, 1}))
		for i := 0; err == nil; i++ {
			if _, err = w.Write(line); err != nil || i == len(c.Cases) {
				break
			}
			line, err = c.Testbed.lineOf(c.Seed, c.Cases[i])
		}
		return err
	})
}
