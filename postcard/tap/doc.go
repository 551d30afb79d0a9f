// Package tap turns ordinary captures into logs that a diagnoser can review. It takes pcap and pcapng files from taps,
// mirror ports and the nodes themselves, on any subset of a plan's links.
//
// [Open] reads every file once, to learn where it was taken, which times it covers, and how its clock relates to the
// plan. [Captures.Parts] reads them again side by side, and yields overlapping logs of a bounded size.
// [Captures.Files] says what was found and assumed.
//
// The steps, in order:
//
//   - names.go tells the place from the name of a file or an interface.
//   - streams.go and identify.go tell the flow from a frame's headers.
//   - rhythm.go joins the parts of flows, and says which frames keep each flow's beat.
//   - survey.go is the first reading. It keeps a track of each flow: a few of its times, and where it missed a beat.
//   - view.go decides which link ends a file shows, and cover.go when.
//   - clocks.go puts all files on the plan's time. It draws on rate.go and phase.go for what one file shows, ties.go
//     for what two do, and stamps.go, lateness.go, cycles.go and adjust.go for its choices.
//   - cursor.go is the second reading, number.go and messages.go number the frames, and parts.go cuts them into logs.
package tap
