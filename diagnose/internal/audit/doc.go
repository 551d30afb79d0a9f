// Package audit proves from postcards alone that a node is at fault, and tells which kinds of fault fit.
//
// An audit replays each port on the frames that came to it, follows frames from node to node, and compares the clocks
// at both ends of each link. What a healthy node could have done with the frames that it got never counts against it,
// so a node that only passes on another's errors is not accused.
//
// A caller makes one [Auditor] for a plan and gathers postcards in a [Record]. [Auditor.Audit] then returns a [Finding]
// for each node or port that has done wrong, and [Auditor.Explain] returns a [Fit] for each kind of fault that would
// have caused a finding.
//
// The files, in the order in which they build on each other:
//
//   - auditor.go, port.go: what the plan says of the network and of each port.
//   - record.go, logrecord.go: the postcards, and when each point was watched.
//   - trace.go, lostrows.go: the frames that one port has sent, and where a postcard may be missing among them.
//   - audit.go, standard.go, finding.go: the audit, how much proof it takes, and its result.
//   - replay.go, idle.go, losses.go, clocks.go: the checks for frames that left at a wrong time, that waited without
//     need, that vanished, and whose timestamps disagree.
//   - explain.go, timingfaults.go, fitting.go: the search for the kinds of fault that fit a finding.
//   - candidates.go, gatecandidates.go, variants.go, queueing.go: the faults that the search tries, and what they do to
//     a port's queues.
//   - sieve.go, delays.go, shifts.go: short cuts by which most of those faults need no try of their own.
package audit
