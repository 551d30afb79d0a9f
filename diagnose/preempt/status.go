package preempt

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
)

const failed = "FAILED"

// An end is what ethtool says of one. Drivers leave out the counters that they lack.
type end struct {
	Name         string `json:"ifname"`
	Receives     *bool  `json:"pmac-enabled"`
	Enabled      bool   `json:"tx-enabled"`
	Active       bool   `json:"tx-active"`
	Verifies     bool   `json:"verify-enabled"`
	LeastSent    int64  `json:"tx-min-frag-size"`
	LeastTaken   int64  `json:"rx-min-frag-size"`
	VerifyTime   int64  `json:"verify-time"` // in ms
	Verification string `json:"verify-status"`
	Counters     *struct {
		AssemblyErrors int64  `json:"MACMergeFrameAssErrorCount"`
		SMDErrors      int64  `json:"MACMergeFrameSmdErrorCount"`
		Assembled      int64  `json:"MACMergeFrameAssOkCount"`
		Received       *int64 `json:"MACMergeFragCountRx"`
		Sent           int64  `json:"MACMergeFragCountTx"`
	} `json:"statistics"`
}

func (l *link) readStatus(name string, content io.Reader) error {
	const mostBytes, mostEnds = 1 << 20, 2
	raw, err := io.ReadAll(io.LimitReader(content, mostBytes))
	if err != nil {
		return text.PathError(name, err)
	}
	file, err := text.Decode(name, raw)
	neither := text.PathError(name, errors.New("it is neither a pcap or pcapng capture, nor the output of ethtool --json -I --show-mm"))
	if err != nil || !strings.Contains(file.Text, `"pmac-enabled"`) {
		return neither
	}
	ends := make([]end, 1)
	if file.IsJSON() {
		err = store.Unmarshal(file, &ends[0])
	} else {
		err = store.Unmarshal(file, &ends)
	}
	for _, e := range ends {
		if e.Receives == nil {
			return cmp.Or(err, neither)
		}
		e.Name, e.Verification = strings.TrimSuffix(name+", "+e.Name, ", "), strings.ToUpper(e.Verification)
		if known := []string{"", "INITIAL", "VERIFYING", "SUCCEEDED", failed, "DISABLED", "UNKNOWN"}; !slices.Contains(known, e.Verification) {
			return file.Errorf(0, "verify-status: %w", text.Unknown("status", e.Verification, known[1:]))
		} else if c := e.Counters; c != nil && min(c.AssemblyErrors, c.SMDErrors, c.Assembled, c.Sent) < 0 {
			return file.Errorf(0, "statistics: a counter is negative")
		}
		l.ends = append(l.ends, e)
	}
	if err == nil && len(l.ends) > mostEnds {
		err = file.Errorf(0, "with it there are more interfaces than the two ends of one link")
	}
	return err
}

func (l *link) checkEnds() {
	for i, e := range l.ends {
		var partner *end
		if len(l.ends) == 2 {
			partner = &l.ends[1-i]
		}
		l.checkSettings(e, partner)
		if e.Counters == nil {
			l.notef("%s has no counters; ethtool prints them with -I, if the driver has any", e.Name)
		} else {
			l.checkCounters(e, partner)
		}
	}
	if len(l.ends) == 2 && !l.ends[0].Enabled && !l.ends[1].Enabled && !l.inUse() {
		l.find(Inactive, l.ends[0].Name, tally{count: 1}, causesOfNotEnabled(), "preemption is enabled at neither end")
	}
}

func (l *link) checkSettings(e end, partner *end) {
	once := tally{count: 1}
	switch {
	case e.Verification == failed:
		l.find(Unanswered, e.Name, once, causesOfFailedVerify(e, partner), "verification has failed, so preemption stays off")
	case e.Enabled && !e.Active:
		l.find(Inactive, e.Name, once, causesOfNotActive(), "preemption is enabled, but not active; verification is %s", strings.ToLower(cmp.Or(e.Verification, "unknown")))
	case e.Active && partner != nil && !*partner.Receives:
		l.find(Unreceived, partner.Name, once, causesOfUnreceived(e), "its preemptable MAC is off, so it discards the preemptable frames of %s", e.Name)
	}
	if e.Enabled && partner != nil && e.LeastSent > 0 && e.LeastSent < partner.LeastTaken {
		l.find(FragSize, e.Name, once, causesOfFragSize(false), "its tx-min-frag-size of %d is under the rx-min-frag-size of %d at %s", e.LeastSent, partner.LeastTaken, partner.Name)
	}
}

func (l *link) checkCounters(e end, partner *end) {
	c, tooShort := e.Counters, partner != nil && partner.Enabled && partner.LeastSent > 0 && partner.LeastSent < e.LeastTaken
	if c.AssemblyErrors > 0 {
		causes := l.seenFirst(causesOfAssemblyErrors(tooShort, c.Assembled == 0), FragCount, Reassembly)
		l.find(Reassembly, e.Name, tally{count: c.AssemblyErrors}, causes, "MACMergeFrameAssErrorCount is %d, beside %d frames that were reassembled", c.AssemblyErrors, c.Assembled)
	}
	if c.SMDErrors > 0 {
		l.find(BadSMD, e.Name, tally{count: c.SMDErrors}, l.seenFirst(causesOfSMDErrors(!*e.Receives), BadSMD, BadMCRC), "MACMergeFrameSmdErrorCount is %d", c.SMDErrors)
	}
	const many = 100 // more than could be sent between the reading of the two ends, when that has only just begun
	switch {
	case c.AssemblyErrors+c.SMDErrors > 0:
		l.notef("counters add up from the device's start; read them again to see whether the errors go on")
	case partner != nil && partner.Counters != nil && partner.Counters.Sent > many && c.Received != nil && *c.Received == 0 && *e.Receives:
		l.find(Unreceived, e.Name, tally{count: partner.Counters.Sent}, causesOfNoFragments(), "it has received none of the %d fragments that %s has sent", partner.Counters.Sent, partner.Name)
	case e.Active && c.Sent == 0:
		l.notef("%s has cut no frame yet: none was in the way, no queue is preemptable, or it does not preempt; a capture would tell", e.Name)
	}
}
