package live

import (
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/logrow"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// A journal is two files. The log is a postcard log in CSV, with one more column for the number of each row's round.
// The rounds file, beside it, has a line of JSON for the start of each diagnosis and for each round.
const (
	roundColumn  = "round"
	roundsSuffix = ".rounds" // added to the log's path
	// roundsBeginning is how the line of a diagnosis begins, and so every rounds file.
	roundsBeginning = `{"format":"tsnforge.rounds/`
)

func journalColumns() []string { return append(logrow.Columns(), logrow.Towards, roundColumn) }

func journalHeader() string { return strings.Join(journalColumns(), ",") + "\n" }

func roundsFormat() store.Format { return store.Format{Kind: "rounds", Version: 1} }

// A rowCodec converts between postcards and the rows of a log.
type rowCodec = logrow.Codec[postcard.PointID, postcard.Seq]

func newRowCodec(table *postcard.Timetable) *rowCodec {
	flowOf := func(id postcard.PointID) topo.FlowID { return table.Points[id].Flow }
	return logrow.New[postcard.PointID, postcard.Seq](table.Plan.Network, len(table.Points), table.Names, flowOf)
}

// A roundRecord is a line of the rounds file. One with a format begins a diagnosis, and any other is a round of it.
type roundRecord struct {
	Format string `json:"format,omitempty"`
	// Plan is the digest of the plan that a diagnosis is of.
	Plan string `json:"plan,omitempty"`
	// Round is the number that the round's rows have in the log.
	Round int64 `json:"round,omitempty"`
	// From is the start of the diagnosis, or of the round. The next four fields are those of a [postcard.Round].
	From    time.Duration      `json:"from_ns"`
	To      time.Duration      `json:"to_ns,omitempty"`
	Every   bool               `json:"every,omitempty"`
	Partial bool               `json:"partial,omitempty"`
	Points  []postcard.PointID `json:"points,omitempty"`
	// Alarms, unless nil, replace the alarms so far.
	Alarms *[]alarmRecord `json:"alarms,omitempty"`
}

func (r *roundRecord) beginsDiagnosis() bool { return r.Format != "" }

// An alarmRecord is a [postcard.Alarm] as the rounds file has it.
type alarmRecord struct {
	Point   postcard.PointID `json:"point"`
	Seq     postcard.Seq     `json:"seq"`
	Came    bool             `json:"came,omitempty"`
	Arrival time.Duration    `json:"arrival_ns,omitempty"`
}
