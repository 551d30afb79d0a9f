package solver

import (
	"testing"
	"time"
)

// Resources 0 and 1 each hold 300 jobs. The lightest jobs need both, and so each would keep out two others.
func TestAdmissionChoosesByWhatIsScarce(t *testing.T) {
	const length, perResource = 100 * time.Nanosecond, 300
	problem := &Problem{Resources: 6}
	for _, resources := range [][]Resource{{0, 1}, {0, 2, 3}, {1, 4, 5}} {
		for i := range perResource {
			var option Option
			for _, resource := range resources {
				option = append(option, Use{Resource: resource, Length: length})
			}
			if len(resources) == 3 && i%2 == 0 { // so that the other resources have room to spare
				option = option[:1]
			}
			problem.Jobs = append(problem.Jobs, Job{Period: perResource * length, Options: []Option{option}})
		}
	}

	placements := admitMost(t.Context(), problem)
	if placed := countPlaced(placements); placed != 2*perResource || len(problem.overlaps(placements)) > 0 {
		t.Errorf("placed %d, want %d without overlaps", placed, 2*perResource)
	}
}
