// Package posterior keeps a posterior over single faults. Each hypothesis is one fault. It is simulated in a model of
// the whole network from a healthy start, and compared with the alarms and postcards of the real network.
//
// A simulation reaches back to where an error began, which postcards alone cannot do: once an error has run round a
// ring, each port on the ring is late because the one before it is.
//
// A [Catalogue] holds the hypotheses of one plan, and is shared by all its diagnoses:
//
//	faults.go      which faults are tried
//	sites.go       which of them can have raised an alarm, on a plan that has too many to try all
//	hypothesis.go  simulates a fault to its first alarms, and merges faults that cannot be told apart
//	effect.go      what a fault does at its own port
//	training.go    what is taken from a trained prior
//	index.go       the index from first alarms to sites, which a prior of a large plan holds
//	origins.go     which ports can have caused the backlogs in a log
//
// A [Posterior] is the state of one diagnosis. In it, a hypothesis becomes a candidate:
//
//	candidate.go   the score of a candidate
//	compare.go     compares a candidate with alarms and postcards
//	lookup.go      adds the candidates that the prior has for the first alarms
//	extend.go      adds candidates when none is exact
//	effort.go      how much may be simulated on a large plan
//	choose.go      which postcards to ask for next
//	confirm.go     when a port may be named
//
// The weights and limits in this package are heuristics of ours. A comment says so where one has a derivation.
//
// Calls that simulate many faults take a context. Once that is cancelled they return early, and their results mean
// nothing. The catalogue stays valid.
package posterior
