package hw

import (
	"bytes"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"time"
)

// A sighting is the postcard of a frame.
type sighting struct {
	Postcard
	frame *frame
}

// errors returns how much later than the truth each timestamp is, for a clock that is ahead by offset.
func (s sighting) errors(offset time.Duration) (rx, tx Picoseconds) {
	return picoseconds(s.Rx-offset) - s.frame.rx, picoseconds(s.Tx-offset) - s.frame.left
}

// sight finds the frame of each record in a stream. As the paper's server does, it knows frames by their digests.
func sight(stream []byte, frames []*frame) (sightings []sighting, err error) {
	sent := map[Digest]*frame{}
	for _, each := range frames {
		sent[md5.Sum(each.Bytes)] = each
	}
	for decoder := NewDecoder(bytes.NewReader(stream)); ; {
		record, err := decoder.Next()
		if errors.Is(err, io.EOF) {
			return sightings, nil
		} else if err != nil {
			return nil, fmt.Errorf("the RTL's records: %w", err)
		}
		card := record.Postcard()
		if sent[card.Digest] == nil {
			return nil, fmt.Errorf("record %d of the RTL holds no frame that it has sent", len(sightings)+1)
		}
		sightings = append(sightings, sighting{card, sent[card.Digest]})
	}
}
