// Package solver places periodic jobs on shared resources so that no two ever overlap. It knows nothing of networks:
// package schedule turns each flow into a job, each route into an option and each link into a resource. A program
// that schedules a network needs only that package.
//
// To begin, describe each [Job] by its period and its options, put the jobs into a [Problem], and call [Solve]. The
// [Result] holds a [Placement] for each job, or a [Conflict] that names jobs which cannot all be placed. A problem
// with too many options to list supplies them on demand through a [Catalogue].
//
// # The model
//
// Once its option is chosen, a job has one free variable, its offset. Two uses of a resource that start at s₁ and s₂
// and last l₁ and l₂ never meet iff l₁ ≤ (s₂ − s₁) mod g ≤ g − l₂, where g is the gcd of their periods. So nothing is
// unrolled to the hyperperiod.
//
// # The steps
//
// Solve goes from the cheapest means to the most costly:
//
//  1. First fit gives each job its first free offset. Most problems end here.
//  2. Counting looks for a short proof that there is no solution: a [Clash], an [Overload], a [Packing] or a
//     [Crowding].
//  3. The repair places the remaining jobs by displacing others, and starts afresh when it is stuck.
//  4. The SAT solver gini solves the problem exactly, on a second core beside the repair.
//
// A conflict is then reduced until every one of its jobs is needed. A solution can be handed to [Improve], which
// makes it better by an [Objective].
package solver
