package sim

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tsnforge/tsnforge/internal/capture"
	"github.com/tsnforge/tsnforge/internal/cyclic"
	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/internal/text"
	"github.com/tsnforge/tsnforge/topo"
)

// maxCaptureFiles bounds the files that are open at once, well below the usual limit of 1024 for a process.
const maxCaptureFiles = 500

// ErrTooManyCaptures is in the error of [Model.WriteCaptures] if it would have to keep too many files open at once.
var ErrTooManyCaptures = fmt.Errorf("over the limit of %d files", maxCaptureFiles)

// CaptureFiles describes the files that [Model.WriteCaptures] has written.
type CaptureFiles struct {
	// Links is the captured links in ascending order, and Paths has the file of each.
	Links []topo.LinkID
	Paths []string
	// BaseTime is the plan's base time in the files, counted from 1970. It is a whole number of seconds. It is above 0
	// if packets come before the base time, because a link preempts or a clock is ahead.
	BaseTime time.Duration
}

// WriteCaptures starts a simulator, hands it to run, and writes what its ports send meanwhile into a folder, as one
// pcapng file for each link. These are the files of "tsnforge simulate --pcap".
//
// It captures the links in options.Captured, or if there are none, every link that carries frames or mPackets. If
// options.Capture is set, that gets the packets too. A file is named node-towards.pcapng, and stamps each packet with
// its first bit out, in nanoseconds of the simulation's own time, whatever the nodes' clocks read. Its statistics say
// how long the run was.
//
// The simulator must not be run on after run has returned. If run fails, its error is returned. All files are written or
// none, and after an error the earlier files are as they were.
func (m *Model) WriteCaptures(folder string, options Options, run func(*Simulator) error) (CaptureFiles, error) {
	set := store.NewSet()
	defer set.Discard()
	files, err := m.WriteCapturesWith(set.Create, folder, options, run)
	if err != nil {
		return CaptureFiles{}, err
	}
	if err := set.Commit(context.Background()); err != nil {
		return CaptureFiles{}, err
	}
	return files, nil
}

// WriteCapturesWith is [Model.WriteCaptures] for a caller that makes the files itself. It calls create with the path of
// each file, and closes what that returns. After an error, parts of the files may have been written.
func (m *Model) WriteCapturesWith(
	create func(path string) (io.WriteCloser, error), folder string, options Options, run func(*Simulator) error,
) (CaptureFiles, error) {
	links, err := m.linksToCapture(options.Captured, options.Faults)
	if err != nil {
		return CaptureFiles{}, err
	}
	baseTime, err := m.captureBaseTime(links, options)
	if err != nil {
		return CaptureFiles{}, err
	}
	files := CaptureFiles{Links: links, Paths: m.portFiles(folder, links, ".pcapng"), BaseTime: baseTime}

	writers := make([]*capture.Writer, len(m.net.Links))
	alsoCapture := options.Capture
	options.Captured = links
	options.Capture = func(packet Packet) {
		writers[packet.Port].Write(files.BaseTime+packet.At, packet.Bytes)
		if alsoCapture != nil {
			alsoCapture(packet)
		}
	}

	err = m.withOpenCaptures(create, links, files.Paths, writers, func() error {
		simulator, err := m.Start(options)
		if err != nil {
			return err
		}
		if err := run(simulator); err != nil {
			return err
		}
		for _, link := range links {
			writers[link].WriteSpan(files.BaseTime, files.BaseTime+simulator.Now())
		}
		return nil
	})
	if err != nil {
		return CaptureFiles{}, err
	}
	return files, nil
}

// linksToCapture returns the chosen links, or else all that are in use under some faults, in order and once each.
func (m *Model) linksToCapture(chosen []topo.LinkID, faults []Fault) ([]topo.LinkID, error) {
	if err := m.checkFaults(faults); err != nil {
		return nil, err
	}
	for _, link := range chosen {
		if !m.hasLink(link) {
			return nil, cannotCapture(link)
		}
	}

	links := slices.Clone(chosen)
	if len(chosen) == 0 {
		for link := range topo.LinkID(len(m.net.Links)) {
			if m.Carries(link) || m.Merges(link) { // a MAC Merge sublayer sends its handshake even without traffic
				links = append(links, link)
			}
		}
		for _, f := range faults {
			for _, port := range m.wrongPorts(f) {
				if !slices.Contains(links, port) {
					links = append(links, port)
				}
			}
		}
	}
	if len(links) > maxCaptureFiles {
		return nil, fmt.Errorf("%d links carry frames, %w", len(links), ErrTooManyCaptures)
	}
	slices.Sort(links)
	return slices.Compact(links), nil
}

// portFiles returns a path in a folder for each of some ports. The files are named node-towards, as far as that is safe
// on any system and tells them apart.
func (m *Model) portFiles(folder string, ports []topo.LinkID, extension string) []string {
	var names []string
	for _, port := range ports {
		link := m.net.Links[port]
		ends := m.net.Nodes[link.From].Name + "-" + m.net.Nodes[link.To].Name
		names = append(names, store.CableName(ends, link.Cable))
	}

	var paths []string
	for _, stem := range store.FileStems(names) {
		paths = append(paths, filepath.Join(folder, stem+extension))
	}
	return paths
}

// captureBaseTime returns the first whole second that, as the base time, keeps the packets of some links after 1970.
// It goes by the clocks that a run with these options has, their faults included.
func (m *Model) captureBaseTime(links []topo.LinkID, options Options) (time.Duration, error) {
	const (
		driftDivisor  = 50                     // leaves 2% for a clock's drift, which is at most 1%
		handshakeTime = 100 * time.Millisecond // about twice what a link takes to come up
	)
	trial, err := m.Start(Options{Clocks: options.Clocks, Faults: options.Faults})
	if err != nil {
		return 0, err
	}
	clocks, err := trial.nodeClocks()
	if err != nil {
		return 0, err
	}

	var early time.Duration // how long before the base time a packet may be sent
	for _, local := range clocks {
		early = max(early, local.Offset+local.Offset/driftDivisor)
	}
	if slices.ContainsFunc(links, m.Merges) {
		early += handshakeTime
	}
	return cyclic.Ceil(early, time.Second), nil
}

// withOpenCaptures calls run while a file is open for each link, with its writer in writers, which is indexed by link.
// Each file is opened and closed by a call that encloses the calls for the remaining links.
func (m *Model) withOpenCaptures(
	create func(path string) (io.WriteCloser, error),
	links []topo.LinkID, paths []string, writers []*capture.Writer, run func() error,
) error {
	if len(links) == 0 {
		return run()
	}

	link := links[0]
	linkType := capture.Ethernet
	if m.Merges(link) {
		linkType = capture.MPackets
	}
	name := strings.ToValidUTF8(m.net.PortName(link), "?")
	file, err := create(paths[0])
	if err != nil {
		return err
	}
	writers[link] = capture.NewWriter(file, linkType, name)

	if err := m.withOpenCaptures(create, links[1:], paths[1:], writers, run); err != nil {
		file.Close()
		return err
	}
	return closeWritten(file, paths[0], writers[link].Err)
}

// closeWritten closes a file, and returns the error of writing it, or else that of closing it.
func closeWritten(file io.Closer, path string, writeErr error) error {
	closeErr := file.Close()
	if writeErr != nil {
		return text.PathError(path, writeErr)
	}
	return closeErr
}
