// Package prior learns P(y,f) from fault campaigns: the probability that a fault somewhere in the network makes
// switch y misbehave on flow f. This is the prior of equation 2 in the TSNCard paper, by which the diagnoser chooses
// whom to ask for postcards. A prior also keeps which faults have raised which alarms.
//
// # How to begin
//
//	testbed, err := campaign.NewTestbed(plan)
//	learned, err := prior.Train(ctx, testbed, campaign.Options{Cases: 2000, Seed: 1})
//	err = learned.Save("prior.json")
//
// [Load] and [Read] read a prior back, for the plan that it was trained for and no other.
//
// # The main types
//
// A [Prior] counts, for each point of a plan, the cases in which the point misbehaved. [Prior.Probability] and
// [Prior.Interval] are the estimates from those counts.
//
// [Prior.Extend] adds the cases of any campaign to a prior, which may be the [Empty] one, until a [Goal] is met.
// A [Lesson] records how many cases of a campaign have been counted, so that none is counted twice.
//
// [Prior.WithRates] and [Prior.WithVerdicts] add what a plant knows of its failures. That changes where the diagnoser
// looks first and in which order it lists kinds of fault, but not what it takes to name a node.
//
// A [Signature] is a fault together with the alarms that it raised.
package prior
