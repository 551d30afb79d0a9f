package prior

import (
	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/prior/internal/knowledge"
)

// The versions of the prior's format. A prior is written in the oldest one that can state it.
const (
	firstVersion     = 1
	knowledgeVersion = 2 // adds rates and verdicts
	newestVersion    = knowledgeVersion
)

func priorFormat(version int) store.Format { return store.Format{Kind: "prior", Version: version} }

// A priorFile is a prior as JSON holds it.
type priorFile struct {
	Format     string              `json:"format"`
	Plan       string              `json:"plan"`  // the plan's digest
	Cases      int                 `json:"cases"` // of all campaigns together
	Campaigns  []campaignRecord    `json:"campaigns"`
	Rates      []knowledge.Rate    `json:"rates,omitempty"`
	Verdicts   []knowledge.Verdict `json:"verdicts,omitempty"`
	Points     []pointRecord       `json:"points"` // in the order of the plan's timetable
	Signatures []signatureRecord   `json:"signatures,omitempty"`
	Index      *indexRecord        `json:"index,omitempty"`
}

// A campaignRecord says that the first so many cases of a campaign have been counted.
type campaignRecord struct {
	Seed   int64        `json:"seed"`
	Mix    campaign.Mix `json:"mix"`
	Design string       `json:"design,omitempty"`
	Cases  int          `json:"cases"`
}

// A pointRecord holds in how many cases a point misbehaved. P, Low and High are the estimate and its 95% interval.
// They follow from the count, the rates and the verdicts, are there for scripts, and are not read back. A P that does
// not follow gets a warning.
type pointRecord struct {
	pointName
	Misbehaved int     `json:"misbehaved"`
	P          float64 `json:"p"`
	Low        float64 `json:"low"`
	High       float64 `json:"high"`
}

// A pointName names a flow at a switch's port, or at a listener, which has no Towards.
type pointName struct {
	Flow    string `json:"flow"`
	Node    string `json:"node"`
	Towards string `json:"towards,omitempty"`
}

func nameOfPoint(table *postcard.Timetable, point postcard.PointID) pointName {
	flow, node, towards := table.Names(point)
	return pointName{Flow: flow, Node: node, Towards: towards}
}

type signatureRecord struct {
	Campaign int        `json:"campaign,omitempty"` // an index into the file's campaigns
	Case     int        `json:"case"`               // the number of the case in that campaign
	Fault    string     `json:"fault"`
	Alarms   [][2]int64 `json:"alarms"` // pairs of a listener's point and a frame's number
}
