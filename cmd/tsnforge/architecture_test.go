package main

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tsnforge/tsnforge/internal/testnet"
)

const module = "github.com/tsnforge/tsnforge/"

// importOrder lists the packages from the bottom up. Each imports only from its own layer and those before it.
// A package that is not listed is in the layer of the nearest listed folder that holds it.
var importOrder = []string{
	"internal",
	"examples",
	"solver",
	"pairwise",
	"topo",
	"internal/logrow",
	"internal/timeline",
	"schedule/internal",
	"schedule",
	"internal/feature",
	"schedule/slots",
	"schedule/smtlib",
	"schedule/exchange/internal",
	"schedule/exchange",
	"postcard",
	"internal/alarmlist",
	"internal/alarmindex",
	"internal/coverage",
	"sim",
	"sim/sdn",
	"campaign",
	"prior",
	"diagnose",
	"diagnose/stada",
	"diagnose/preempt",
	"hw",
	"internal/drawing",
	"bench",
	"cmd/tsnforge",
}

// layerOf returns -1 for a package outside the listed folders.
func layerOf(pkg string) int {
	for folder := pkg; ; folder = folder[:strings.LastIndex(folder, "/")] {
		layer := slices.Index(importOrder, folder)
		if layer >= 0 || !strings.Contains(folder, "/") {
			return layer
		}
	}
}

func helpsTests(pkg string) bool {
	return pkg == "internal/testnet" || strings.HasSuffix(pkg, "test")
}

func TestImportsFollowTheArchitecture(t *testing.T) {
	const packageAndImports = `{{.ImportPath}} {{join .Imports " "}}`
	listing := testnet.Must(exec.Command("go", "list", "-f", packageAndImports, module+"...").Output())
	for line := range strings.Lines(string(listing)) {
		fields := strings.Fields(line)
		pkg := strings.TrimPrefix(fields[0], module)
		if helpsTests(pkg) {
			continue
		}
		if layerOf(pkg) < 0 {
			t.Errorf("%s is in no layer", pkg)
		}
		for _, imported := range fields[1:] {
			checkImport(t, pkg, imported)
		}
	}
}

func checkImport(t *testing.T, pkg, imported string) {
	t.Helper()
	imported, ours := strings.CutPrefix(imported, module)
	mayUseGini := pkg == "solver" || pkg == "pairwise"
	switch {
	case ours && helpsTests(imported):
		t.Errorf("%s imports %s, which is for tests", pkg, imported)
	case ours && layerOf(imported) > layerOf(pkg):
		t.Errorf("%s imports %s, which stands on it", pkg, imported)
	case strings.Contains(imported, "go-air/gini") && !mayUseGini:
		t.Errorf("%s imports gini", pkg)
	}
}
