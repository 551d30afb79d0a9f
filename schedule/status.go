package schedule

import "github.com/tsnforge/tsnforge/solver"

// Status is the kind of answer that [Build] gives.
type Status = solver.Status

// The three answers.
const (
	// Scheduled says that every flow has a route and an offset.
	Scheduled = solver.Scheduled
	// Infeasible says that there is a proof that no schedule without waiting exists, on any route within the deadlines.
	Infeasible = solver.Infeasible
	// Undecided says that neither a schedule nor such a proof was found.
	Undecided = solver.Undecided
)

// Method selects the engine of [Build].
type Method = solver.Method

// The methods. All of them look for short proofs by counting too.
const (
	// Auto searches, and runs the SAT solver beside the search if that takes long. The zero Method means Auto.
	Auto = solver.Auto
	// Search places the flows by first fit, and then repairs the result until the context ends.
	Search = solver.Search
	// SAT runs the SAT solver alone. If that gives up before the context's deadline, the search gets the time left.
	SAT = solver.SAT
)
