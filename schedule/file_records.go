package schedule

import (
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// A planFile is a plan as JSON has it, with names in place of ids. docs/files.md describes each field.
//
// The digest is taken over this form, so a field that is added must be omitempty, or stored priors would lose their
// plans. If a reader that passed over the field would misread the plan, the file must take the next version too.
type planFile struct {
	Format       string          `json:"format,omitempty"`
	Name         string          `json:"name"`
	Preamble     topo.Bytes      `json:"preamble_bytes"`
	Gap          topo.Bytes      `json:"gap_bytes"`
	Margin       time.Duration   `json:"margin_ns"`
	Grid         time.Duration   `json:"grid_ns"`
	NoWrap       bool            `json:"no_wrap"`
	Nodes        []nodeRecord    `json:"nodes"`
	Links        []linkRecord    `json:"links"`
	Flows        []flowRecord    `json:"flows"`
	Ports        []portRecord    `json:"ports"`
	Traffic      []trafficRecord `json:"traffic,omitempty"`
	SyncPriority *topo.Queue     `json:"sync_priority,omitempty"`
	Chains       []chainRecord   `json:"chains,omitempty"`   // since version 3
	Filters      []filterRecord  `json:"filters,omitempty"`  // since version 3
	Recovery     *recoveryRecord `json:"recovery,omitempty"` // since version 3
}

type nodeRecord struct {
	Name    string       `json:"name"`
	Switch  bool         `json:"switch"`
	Profile topo.Profile `json:"profile,omitempty"`
	MAC     string       `json:"mac,omitempty"`
	Clock   *clockRecord `json:"clock,omitempty"`
}

type endsRecord struct {
	From  string `json:"from"`
	To    string `json:"to"`
	Cable int    `json:"cable,omitempty"` // since version 3
}

type linkRecord struct {
	endsRecord
	Rate           topo.Rate     `json:"rate_bps"`
	Propagation    time.Duration `json:"propagation_ns"`
	Processing     time.Duration `json:"processing_ns"`
	CutThrough     topo.Bytes    `json:"cut_through_bytes,omitempty"`
	MaxGateEntries int           `json:"max_gate_entries,omitempty"`
	Interface      string        `json:"interface,omitempty"`
}

type flowRecord struct {
	Name      string         `json:"name"`
	Talker    string         `json:"talker"`
	Listeners []string       `json:"listeners"`
	Size      topo.Bytes     `json:"size_bytes"`
	Period    time.Duration  `json:"period_ns"`
	Deadline  time.Duration  `json:"deadline_ns"`
	Queue     topo.Queue     `json:"queue"`
	Route     []endsRecord   `json:"route,omitempty"`
	Release   *releaseRecord `json:"release,omitempty"`
	addressRecord
	messageRecord
	Hops        []hopRecord        `json:"hops"`
	LaterFrames []laterFrameRecord `json:"later_frames,omitempty"` // since version 3
	Hold        *holdRecord        `json:"hold,omitempty"`         // since version 3
}

// An addressRecord is how a capture tells a flow's frames. It changes no time, so it needs no new version, and is left
// out of the digest: a reader that passes over it must find the same digest as one that knows it.
type addressRecord struct {
	Destination string     `json:"destination,omitempty"`
	VLAN        *topo.VLAN `json:"vlan,omitempty"`
}

type releaseRecord struct {
	Earliest time.Duration `json:"earliest_ns"`
	Latest   time.Duration `json:"latest_ns"`
}

type hopRecord struct {
	endsRecord
	Start    time.Duration   `json:"start_ns"`
	Queue    *topo.Queue     `json:"queue,omitempty"` // only where it is not the flow's
	Skews    []time.Duration `json:"skews_ns,omitempty"`
	Reserved *windowRecord   `json:"reserved,omitempty"`
}

type windowRecord struct {
	Opens time.Duration `json:"opens_ns"`
	Shuts time.Duration `json:"shuts_ns"`
}

type portRecord struct {
	endsRecord
	Entries  []entryRecord   `json:"entries"`
	Settings *settingsRecord `json:"settings,omitempty"`
}

type entryRecord struct {
	Gates    topo.Gates    `json:"gates"`
	Duration time.Duration `json:"duration_ns"`
}

type clockRecord struct {
	Offset time.Duration `json:"offset_ns"`
	Drift  topo.Drift    `json:"drift_ppb"`
	Sync   time.Duration `json:"sync_ns"`
}

// A settingsRecord is a [topo.Port] but for its gates, which the plan has anyway.
type settingsRecord struct {
	Priorities  []int        `json:"priorities,omitempty"` // as bytes they would be written in base 64
	QueueFrames int          `json:"queue_frames,omitempty"`
	QueueBytes  topo.Bytes   `json:"queue_bytes,omitempty"`
	IdleSlopes  []topo.Rate  `json:"idle_slopes_bps,omitempty"`
	MaxSDU      []topo.Bytes `json:"max_sdu_bytes,omitempty"` // since version 2
	Preemptable topo.Gates   `json:"preemptable,omitempty"`
	MinFragment topo.Bytes   `json:"min_fragment_bytes,omitempty"`
	Unverified  bool         `json:"unverified,omitempty"`
	Hold        bool         `json:"hold,omitempty"`
	Legacy      bool         `json:"legacy,omitempty"`
}

type trafficRecord struct {
	Name     string        `json:"name"`
	Talker   string        `json:"talker"`
	Listener string        `json:"listener"`
	Size     topo.Bytes    `json:"size_bytes"`
	Priority topo.Queue    `json:"priority"`
	Route    []endsRecord  `json:"route,omitempty"`
	Pattern  topo.Pattern  `json:"pattern"`
	Start    time.Duration `json:"start_ns"`
	Period   time.Duration `json:"period_ns,omitempty"`
	Burst    int           `json:"burst,omitempty"`
}
