package campaign

import (
	"fmt"
	"strconv"
	"strings"
)

// MaxShards bounds the number of shards of a campaign.
const MaxShards = 100_000

// Shard is every Count-th case of a campaign, from the number Index − 1 on. Since the cases are dealt out in turn,
// a campaign can grow without any moving to another shard. Shard{1, 1} is all of it.
type Shard struct{ Index, Count int }

// ParseShard reads i/n, with i from 1 to n.
func ParseShard(written string) (Shard, error) {
	before, after, _ := strings.Cut(written, "/")
	index, indexErr := strconv.Atoi(strings.TrimSpace(before))
	count, countErr := strconv.Atoi(strings.TrimSpace(after))
	if indexErr != nil || countErr != nil {
		return Shard{}, fmt.Errorf("write a shard as i/n, such as 2/8, and not as %q", written)
	}
	return Shard{index, count}, Shard{index, count}.validate()
}

func (s Shard) validate() error {
	if s.Index < 1 || s.Index > s.Count || s.Count > MaxShards {
		return fmt.Errorf("there is no shard %v: in i/n, i runs from 1 to n, and n is at most %d", s, MaxShards)
	}
	return nil
}

// String returns i/n.
func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// Size returns how many of a campaign's cases are the shard's.
func (s Shard) Size(cases int) int { return (cases + s.Count - s.Index) / s.Count }

func (s Shard) owns(number int) bool { return number%s.Count == s.Index-1 }

// fileName pads the index, so that a listing is in order.
func (s Shard) fileName() string {
	if s.Count == 1 {
		return casesStem + extension
	}
	return fmt.Sprintf("%s-%0*d-of-%d%s", casesStem, len(strconv.Itoa(s.Count)), s.Index, s.Count, extension)
}

// Gap is a shard that lacks some of its cases.
type Gap struct {
	Shard   Shard
	Lacking int
}

// IncompleteError says which shards must be run before a campaign can be read.
type IncompleteError struct {
	Path string
	ID   ID
	// Cases is how many the whole campaign has, and Gaps are by the way that most of its files are split.
	Cases int
	Gaps  []Gap
	// Damaged is the file and line of the first case that failed its checksum, if any did.
	Damaged string
}

func (e *IncompleteError) Error() string {
	var absent, unfinished []string
	lacking := 0
	for _, gap := range e.Gaps {
		if lacking += gap.Lacking; gap.Lacking == gap.Shard.Size(e.Cases) {
			absent = append(absent, gap.Shard.String())
		} else {
			unfinished = append(unfinished, gap.Shard.String())
		}
	}
	message := fmt.Sprintf("%s: the campaign lacks %d of its %d cases", e.Path, lacking, e.Cases)
	if len(e.Gaps) > 0 && e.Gaps[0].Shard.Count > 1 {
		message += listShards("missing", absent) + listShards("unfinished", unfinished)
	}
	if e.Damaged != "" {
		message += "; " + e.Damaged + " is damaged"
	}
	return message
}

func listShards(state string, shards []string) string {
	const mostNamed = 40
	switch {
	case len(shards) == 0:
		return ""
	case len(shards) == 1:
		return fmt.Sprintf("; shard %s is %s", shards[0], state)
	case len(shards) > mostNamed:
		return fmt.Sprintf("; shards %s and %d more are %s", strings.Join(shards[:mostNamed], ", "), len(shards)-mostNamed, state)
	}
	return fmt.Sprintf("; shards %s are %s", strings.Join(shards, ", "), state)
}
