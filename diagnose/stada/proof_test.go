package stada_test

import (
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/diagnose/stada"
)

// wantUnproven fails unless a port is inconclusive with a doubt, and deviates once some options settle that.
func wantUnproven(t *testing.T, p port, doubt string, settling stada.Options) {
	t.Helper()
	file := p.capture()
	r := analyze(papersTable(), file)
	wantStatus(t, r, stada.Inconclusive)
	wantDoubt(t, r, "unproven")
	wantDoubt(t, r, doubt)
	wantStatus(t, analyzeWith(settling, papersTable(), file), stada.Deviates)
}

func TestAGapCountsAgainstATableOnlyIfTheTrafficIsDirect(t *testing.T) {
	p := papersPort(slot("ptp", 200*us), slot("profinet", 250*us), slot("ipv4", 400*us), slot("", 150*us))
	wantUnproven(t, p, "--direct", stada.Options{Direct: true})
}

func TestAMicrosecondCountsAgainstATableOnlyWithAStatedTolerance(t *testing.T) {
	p := papersPort(papersTable().Slots...)
	p.late = -time.Microsecond
	wantUnproven(t, p, "--tolerance", stada.Options{Tolerance: stada.DefaultTolerance})
}

func TestOneSourceOutsideItsSlotsMayHaveComeIn(t *testing.T) {
	p := papersPort(slot("ptp", 200*us), slot("profinet", 250*us), slot("ipv4", 550*us))
	p.runs[0].Length, p.runs[1].Length = 300*us, 150*us
	p.ownSources = true
	wantUnproven(t, p, "--incoming none", stada.Options{Incoming: "none"})
}

func TestSlotsThatAreSwappedShowThoughAThirdSourceKeepsToItsOwn(t *testing.T) {
	p := papersPort(slot("ptp", 200*us), slot("ipv4", 550*us), slot("profinet", 250*us))
	p.ownSources = true
	if r := analyze(papersTable(), p.capture()); changes(r) != "deviates order" {
		t.Error(describe(r))
	}
}
