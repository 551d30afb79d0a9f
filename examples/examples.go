// Package examples holds the scenarios and models of this folder, so that a program has them without the repository.
package examples

import (
	"embed"
	"io/fs"
)

//go:embed *.toml *.pict
var files embed.FS

// Files returns them by their names, such as "ring6.toml".
func Files() fs.FS { return files }
