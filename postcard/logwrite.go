package postcard

import (
	"cmp"
	"compress/gzip"
	"encoding/csv"
	"io"
	"strings"

	"github.com/tsnforge/tsnforge/internal/logrow"
	"github.com/tsnforge/tsnforge/internal/store"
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
	codec, header := table.rowCodec(), logrow.Columns()
	if codec.Branches() {
		header = append(header, logrow.Towards)
	}
	out := csv.NewWriter(w)
	_ = out.Write(header) // the writer keeps its first error for the end
	err := produce(func(card Postcard) {
		row := codec.Cells(logrow.Card[PointID, Seq](card))
		_ = out.Write(row[:len(header)])
	})
	out.Flush()
	return cmp.Or(err, out.Error())
}
