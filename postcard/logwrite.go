package postcard

import (
	"cmp"
	"compress/gzip"
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
)

// SaveLog writes the postcards that produce passes to add, as they come, and whole or not at all.
// A path that ends in .gz is gzipped.
func SaveLog(table *Timetable, path string, produce func(add func(Postcard)) error) error {
	return store.Write(path, func(w io.Writer) error {
		if !strings.HasSuffix(path, ".gz") {
			return writeLog(table, w, produce)
		}
		zipped := gzip.NewWriter(w)
		if err := writeLog(table, zipped, produce); err != nil {
			return err
		}
		return zipped.Close()
	})
}

func writeLog(table *Timetable, w io.Writer, produce func(add func(Postcard)) error) error {
	header := logColumns()
	if branches := len(table.pointsByNode()) < len(table.Points); branches {
		header = append(header, "towards")
	}
	out := csv.NewWriter(w)
	_ = out.Write(header) // the writer keeps its first error for the end
	err := produce(func(card Postcard) {
		row := table.rowOf(card)
		_ = out.Write(row[:len(header)])
	})
	out.Flush()
	return cmp.Or(err, out.Error())
}

// rowOf has the columns of a log, and then towards.
func (t *Timetable) rowOf(card Postcard) [6]string {
	flow, node, towards := t.Names(card.Point)
	row := [...]string{text.Guard(flow), strconv.FormatInt(int64(card.Seq), 10), text.Guard(node), strconv.FormatInt(int64(card.Rx), 10), "", text.Guard(towards)}
	if towards != "" {
		row[4] = strconv.FormatInt(int64(card.Tx), 10)
	}
	return row
}
