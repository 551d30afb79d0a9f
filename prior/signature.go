package prior

import (
	"cmp"
	"slices"

	"github.com/tsnforge/tsnforge/campaign"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/sim"
)

// These arbitrary bounds keep a prior small, however many cases it has counted. Alarms need a bound of their own,
// since in a large plant one fault can raise thousands.
const (
	maxSignatures = 20_000
	maxAlarms     = 1_000_000 // in all signatures together
)

// Signature is a lasting fault of a training case, and the alarms that it raised first.
//
// Low-level: signatures pass from a prior to the diagnoser.
type Signature struct {
	Fault  sim.Fault
	Alarms []postcard.Alarm

	// The case that the signature comes from.
	campaign   campaign.ID
	caseNumber int
}

// hasSignature reports whether a case is one lasting fault that raised an alarm. The faults of plants have none: the
// diagnoser replays a signature at one port, as a fault that acts from the start and alike in every cycle.
func hasSignature(c campaign.Case) bool {
	if len(c.Alarms) == 0 || len(c.Faults) != 1 {
		return false
	}
	return c.Faults[0].For == 0 && !slices.Contains(sim.PlantKinds(), c.Faults[0].Kind)
}

func signatureOf(id campaign.ID, c campaign.Case) Signature {
	return Signature{Fault: c.Faults[0], Alarms: c.Alarms, campaign: id, caseNumber: c.Number}
}

// boundedSignatures is a list that takes signatures until it has reached maxSignatures or maxAlarms.
type boundedSignatures struct {
	list   []Signature
	alarms int // in all signatures of the list
}

func (b *boundedSignatures) addIfRoom(signature Signature) {
	if len(b.list) >= maxSignatures || b.alarms >= maxAlarms {
		return
	}
	b.list = append(b.list, signature)
	b.alarms += len(signature.Alarms)
}

// keepEarliest sorts signatures by the numbers of their cases, and returns as many of the first as the bounds allow.
//
// By this rule every campaign contributes. And a signature that is dropped from a part of the cases would be dropped
// from all of them too, so that extending a prior gives the same signatures as learning it at once.
func keepEarliest(signatures []Signature) []Signature {
	slices.SortStableFunc(signatures, func(a, b Signature) int {
		return cmp.Or(cmp.Compare(a.caseNumber, b.caseNumber), compareIDs(a.campaign, b.campaign))
	})
	var kept boundedSignatures
	for _, signature := range signatures {
		kept.addIfRoom(signature)
	}
	return kept.list
}
