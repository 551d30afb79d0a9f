package postcard

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/logrow"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

func (t *Timetable) rowCodec() *logrow.Codec[PointID, Seq] {
	return logrow.New[PointID, Seq](t.Plan.Network, len(t.Points), t.Names)
}

// LoadLog reads a log in CSV, gzipped or not, with its rows in any order. baseTime, unless nil, is when the plan begins on
// the clocks of the log. Otherwise that is worked out from the numbers of the frames, and is 0 if they have none.
func LoadLog(table *Timetable, path string, baseTime *time.Duration) (*Log, error) {
	file, err := text.ReadLarge(path)
	if err != nil {
		return nil, err
	}
	columns := logrow.Columns()
	if text.HasSheet(file, nil, "flow", "digest") && !text.HasSheet(file, nil, "flow", "seq") {
		columns[slices.Index(columns, "seq")] = "digest"
	}
	rows, err := text.OpenTable(file, columns...)
	if err != nil {
		return nil, err
	}
	codec := table.rowCodec()
	var cards []Postcard
	var unnumbered []digested
	err = rows.Each(func(row text.Row) error {
		digest := row.Text("digest")
		if digest == "" && !rows.Has("seq") {
			return errors.New("digest is empty")
		}
		card, err := codec.Read(row, row.Text("seq") != "" || digest == "")
		if row.Text("seq") == "" {
			unnumbered = append(unnumbered, digested{Postcard(card), strings.ToLower(digest)})
		} else {
			cards = append(cards, Postcard(card))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if baseTime == nil {
		baseTime = new(table.baseTimeOf(cards))
	}
	for i := range cards {
		table.rebase(&cards[i], *baseTime)
	}
	for i := range unnumbered {
		table.rebase(&unnumbered[i].Postcard, *baseTime)
	}
	cards = append(cards, table.number(unnumbered)...)
	if slices.ContainsFunc(cards, func(card Postcard) bool { return card.Rx < -2*topo.MaxTime }) {
		return nil, file.Errorf(0, "it has timestamps from long before the base time, %dns", *baseTime)
	}
	log := NewLog(table, cards)
	log.baseTime = *baseTime
	return log, nil
}
