package tap

import (
	"fmt"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

// Unseen has a sentence for each sort of fault that fitted clocks would have hidden, with what would show it. A healthy
// verdict on the logs does not speak for these. There is none if all files have the network's clock.
func (c *Captures) Unseen() []string {
	var fitted int
	var tolerance time.Duration
	for _, s := range c.sources {
		if s.fitted != 0 {
			fitted++
			tolerance = max(tolerance, c.healthyRange(s))
		}
	}
	if fitted == 0 {
		return nil
	}

	const ofAll = "%d of %d captures have a fitted clock, so frames that are up to about %v off, or whole periods " +
		"late, may go unseen; captures by the network's clock (--synchronized) would show more"
	sentences := []string{fmt.Sprintf(ofAll, fitted, len(c.sources), roughly(tolerance))}
	if links := c.unanchoredLinks(); len(links) > 0 {
		const ofLinks = "a steady lateness of any size on %s would pass for the offset of a clock; " +
			"capture it in one file with frames that come another way, such as those of the other direction"
		sentences = append(sentences, fmt.Sprintf(ofLinks, text.Some(links, maxListed)))
	}
	return sentences
}

// unanchoredLinks names the links that are seen only by clocks which were fitted to the frames of one sender.
func (c *Captures) unanchoredLinks() (names []string) {
	tracksByClock := map[int][]*track{}
	for _, s := range c.sources {
		tracksByClock[s.fitted] = append(tracksByClock[s.fitted], s.tracks...)
	}
	isSeen := make([]bool, len(c.net.Links))
	isAnchored := slices.Clone(isSeen)
	for clock, tracks := range tracksByClock {
		_, hasSender := c.commonSender(tracks)
		for _, t := range tracks {
			isSeen[t.end.link] = true
			isAnchored[t.end.link] = isAnchored[t.end.link] || clock == 0 || !hasSender
		}
	}
	for link := range topo.LinkID(len(c.net.Links)) {
		if isSeen[link] && !isAnchored[link] {
			names = append(names, c.net.PortName(link))
		}
	}
	return names
}
