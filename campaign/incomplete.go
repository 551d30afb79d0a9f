package campaign

import (
	"fmt"

	"github.com/tsnforge/tsnforge/internal/text"
)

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
		lacking += gap.Lacking
		if gap.Lacking == gap.Shard.Size(e.Cases) {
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
	}
	return fmt.Sprintf("; shards %s are %s", text.Some(shards, mostNamed), state)
}
