package postcard_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tsnforge/tsnforge/internal/testnet"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// plannedTrial returns a trial of some frames of each flow. change alters each row's truth.
func plannedTrial(table *postcard.Timetable, frames postcard.Seq, change func(row *postcard.Row)) *trial {
	tr := &trial{Rand: rand.New(rand.NewPCG(1, 1)), table: table, truth: plannedRows(table, frames)}
	for i := range tr.truth {
		change(&tr.truth[i])
	}
	tr.written = slices.Clone(tr.truth)
	return tr
}

func asPlanned(*postcard.Row) {}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Error(err)
	}
}

func TestWarningsSayWhatWasAssumed(t *testing.T) {
	for words, counter := range map[string]func(postcard.Row) postcard.Seq{
		`seq wraps after 16 frames for "f1", "f2", "f3"`: func(r postcard.Row) postcard.Seq { return r.Seq % 16 },
		`seq wraps after 15 frames`:                      func(r postcard.Row) postcard.Seq { return r.Seq%15 + 1 },
		`seq counts from 1 for "f1", "f2", "f3"`:         func(r postcard.Row) postcard.Seq { return r.Seq + 1 },
		`seq does not count from the base time for "f2", "f3"`: func(r postcard.Row) postcard.Seq {
			return r.Seq + 500*postcard.Seq(r.Flow)
		},
		`nodes count frames for themselves, as SW2`: func(r postcard.Row) postcard.Seq {
			return r.Seq + 7*postcard.Seq(r.Node)
		},
	} {
		tr := plannedTrial(chainTable(), 40, asPlanned)
		for i, row := range tr.written {
			tr.written[i].Seq = counter(row)
		}
		must(t, tr.recovers(false, words))
	}
}

func TestATalkerThatIsLateByPartOfAPeriodStaysLate(t *testing.T) {
	for _, late := range []time.Duration{-20 * time.Microsecond, 5 * time.Microsecond, 700 * time.Microsecond} {
		tr := plannedTrial(chainTable(), 40, func(row *postcard.Row) {
			if row.Flow == 1 {
				delay(row, late)
			}
		})
		tr.countFromAnywhere()
		must(t, tr.recovers(false, "does not count from the base time"))
		tr.countFrom1970()
		must(t, tr.recovers(true, "does not count from the base time"))
	}
}

// UTC and TAI are a whole number of periods apart, so only the edges of the log tell this from a counter of its own.
func TestANodeWhoseClockIs37SecondsOffKeepsItsTimes(t *testing.T) {
	table := chainTable()
	for _, name := range []string{"SW1", "SW2", "DE4"} {
		for _, off := range []time.Duration{-37 * time.Second, 37 * time.Second} {
			node := testnet.Must(table.Plan.Network.Index().Node(name))
			tr := plannedTrial(table, 40, func(row *postcard.Row) {
				if row.Node == node {
					delay(row, off)
				}
			})
			tr.countFrom1970()
			if err := tr.recovers(false, ""); err != nil {
				t.Errorf("%s by %v: %v", name, off, err)
			}
		}
	}
}

func TestACounterMayPauseWithItsTalker(t *testing.T) {
	const stops, resumes = 20, 1500
	tr := plannedTrial(chainTable(), resumes+20, asPlanned)
	tr.remove(func(row postcard.Row) bool { return row.Flow == 1 && row.Seq >= stops && row.Seq < resumes })
	for i, row := range tr.written {
		if row.Flow == 1 && row.Seq >= resumes {
			tr.written[i].Seq -= resumes - stops
		}
	}
	must(t, tr.recovers(false, `pauses within the log for "f2"`))
}

// The log has the 256 frames of a full queue on their way from its first row on, and the counter has one byte.
func TestABacklogMayBeLongerThanTheCounter(t *testing.T) {
	table := chainTable()
	const wait = 256 * time.Millisecond
	listener := table.Points[atListener].Node
	tr := plannedTrial(table, 900, func(row *postcard.Row) {
		switch row.Node {
		case listener:
			row.Rx += wait
		case table.Points[atSW2].Node:
			row.Tx += wait
		}
	})
	tr.remove(func(row postcard.Row) bool { return max(row.Rx, row.Tx) < 300*time.Millisecond })
	tr.wrapAt(256)
	must(t, tr.recovers(true, "wraps after 256"))
}

func TestFramesWithSkewsGetTheirNumbers(t *testing.T) {
	plan := testnet.ChainOfErrors()
	for i := range plan.Hops[0] {
		plan.Hops[0][i].Skews = []time.Duration{0, 300 * time.Microsecond, 100 * time.Microsecond}
	}
	table := testnet.Must(postcard.NewTimetable(plan))
	for seed := range uint64(10) {
		tr := plannedTrial(table, 40, asPlanned)
		tr.Rand = rand.New(rand.NewPCG(seed, 0))
		tr.countFromAnywhere()
		must(t, tr.recovers(false, "does not count"))

		tr.countFrom1970()
		log := testnet.Must(tr.read())
		for _, card := range allOf(table, log) {
			if rx, tx := table.Points[card.Point].Deviation(card); rx != 0 || tx != 0 {
				t.Fatalf("seed %d: %v is off by %v and %v", seed, card, rx, tx)
			}
		}
	}
}

func TestAGivenBaseTimeIsKept(t *testing.T) {
	tr := plannedTrial(chainTable(), 20, asPlanned)
	tr.countFromAnywhere()
	tr.countFrom1970()
	log := testnet.Must(postcard.ReadLog(tr.table, "log.csv", bytes.NewReader(csvOf(tr.table, tr.written)), &tr.epoch))
	if got := slices.Collect(log.Rows()); log.BaseTime() != tr.epoch || !slices.Equal(got, tr.truth) {
		t.Errorf("from %v: got %v", log.BaseTime(), got)
	}
}

// PHYs make every arrival late by more than the tolerance.
func TestSteadyOffsetsAreNotTakenForTheBaseTime(t *testing.T) {
	for _, epoch := range []time.Duration{0, 1_800_000_000 * time.Second} {
		tr := plannedTrial(chainTable(), 20, func(row *postcard.Row) { row.Rx += 850 })
		tr.epoch = epoch
		for i := range tr.written {
			delay(&tr.written[i], epoch)
		}
		must(t, tr.recovers(false, ""))
	}
}

func TestDigestsOnClocksFromAnOddInstant(t *testing.T) {
	table := chainTable()
	var file strings.Builder
	file.WriteString("flow,digest,node,rx_ns,tx_ns\n")
	for _, card := range planned(table, 12) {
		file.WriteString(rowOf(table, card, "digest", oddEpoch))
	}
	// Frame 3 of f1 also comes to a device off its route.
	stray := rowOf(table, postcard.Postcard{Point: atListener, Seq: 3, Rx: 3_900_000}, "digest", oddEpoch)
	file.WriteString(strings.Replace(stray, "DE4", "DE3", 1))

	log := testnet.Must(readText(table, file.String()))
	for _, card := range allOf(table, log) {
		if rx, tx := table.Points[card.Point].Deviation(card); rx != 0 || tx != 0 {
			t.Fatalf("%v is off by %v and %v", card, rx, tx)
		}
	}
	seen := log.Sightings()
	if len(seen) != 1 || seen[0].Seq != log.At(atSW1)[3].Seq || seen[0].Link == topo.NoLink {
		t.Errorf("got %v beside %v", seen, log.At(atSW1))
	}
}
