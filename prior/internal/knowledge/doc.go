// Package knowledge holds what a plant knows of its own failures, and turns it into weights of faults.
//
// A [Rate] is what people state, in a table that [ReadRates] reads. A [Verdict] is a fault that a diagnosis has found,
// in JSON that [ReadVerdicts] reads. Both go by names, so that they outlast a plan. [NewWeights] applies them to a
// network.
package knowledge
