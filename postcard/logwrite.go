package postcard

import (
	"compress/gzip"
	"encoding/csv"
	"io"
	"strings"

	"github.com/tsnforge/tsnforge/internal/logrow"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/topo"
)

// SaveLog writes a log in CSV, whole or not at all. It calls produce once, and writes each postcard that produce passes
// to add as it comes. A path that ends in .gz is gzipped.
func SaveLog(table *Timetable, path string, produce func(add func(Postcard)) error) error {
	return saveZipped(path, func(w io.Writer) error { return WriteLog(table, w, produce) })
}

// SaveRows is [SaveLog] for rows, which may lack a time or lie off their flow's route.
func SaveRows(table *Timetable, path string, produce func(add func(Row)) error) error {
	return saveZipped(path, func(w io.Writer) error { return WriteRows(table, w, produce) })
}

// saveZipped writes a file whole or not at all, and gzips it if its name says so.
func saveZipped(path string, write func(io.Writer) error) error {
	return store.Write(path, func(w io.Writer) error {
		if !strings.HasSuffix(path, ".gz") {
			return write(w)
		}
		zipped := gzip.NewWriter(w)
		if err := write(zipped); err != nil {
			return err
		}
		return zipped.Close()
	})
}

// WriteLog is [SaveLog] for a stream, and does not compress. It returns the error of produce, or else the first error
// of w. After an error, part of the log may have been written.
func WriteLog(table *Timetable, w io.Writer, produce func(add func(Postcard)) error) error {
	codec := table.rowCodec()
	header := logrow.Columns()
	if codec.Branches() {
		header = append(header, logrow.Towards)
	}

	return writeCSV(w, header, func(write func([6]string)) error {
		return produce(func(card Postcard) { write(codec.Cells(logrow.Card[PointID, Seq](card))) })
	})
}

// WriteRows is [SaveRows] for a stream, as [WriteLog] is for postcards. It always writes the column towards.
func WriteRows(table *Timetable, w io.Writer, produce func(add func(Row)) error) error {
	net := table.Plan.Network
	return writeCSV(w, append(logrow.Columns(), logrow.Towards), func(write func([6]string)) error {
		return produce(func(row Row) {
			flow := &net.Flows[row.Flow]
			names := logrow.Names{Flow: flow.Stated().Name, Node: net.Nodes[row.Node].Name}
			if row.Out != topo.NoLink {
				names.Towards = net.Towards(row.Out)
			}
			write(logrow.Cells(names, flow.StatedFrame(int64(row.Seq)), row.Rx, row.Tx))
		})
	})
}

// writeCSV writes a header, and of each row that is produced the cells under it.
func writeCSV(w io.Writer, header []string, produce func(write func([6]string)) error) error {
	out := csv.NewWriter(w) // it keeps its first error for the end
	_ = out.Write(header)
	err := produce(func(cells [6]string) { _ = out.Write(cells[:len(header)]) })
	out.Flush()
	if err != nil {
		return err
	}
	return out.Error()
}
