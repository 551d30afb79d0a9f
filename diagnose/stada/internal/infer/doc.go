// Package infer works out the gate control list that a port runs from the times of its frames.
//
// Folding a time by a cycle gives its phase, the time into the cycle. Folded by the right cycle, the frames of
// different slots fall apart, and an edge of the list lies between the last frame of one slot and the first of the
// next. Traffic that arrives at any time tells more: it piles up at the instant that its gate opens, and reaches nearly
// to where the gate shuts.
//
// [Infer] takes [Evidence] and returns a [List]. Its steps are in these files:
//
//   - fold.go folds the frames by a cycle and splits them into runs of one kind.
//   - spectrum.go suggests cycles, cycle.go chooses among them, and settle.go says how exactly the cycle is known.
//   - window.go turns runs into windows, which bound when a gate opens and shuts.
//   - intended.go tests the intended list, as it is or shifted, against frames and windows.
//   - shut.go says whether frames that all lie in their slots still show a gate that is shut too long.
//   - assemble.go makes a list of the windows if the intended one does not fit.
//
// The thresholds are heuristics, unless a comment derives them.
package infer
