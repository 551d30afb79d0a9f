package prior

import (
	"encoding/base64"
	"errors"
	"fmt"
	"time"

	"github.com/tsnforge/tsnforge/internal/alarmindex"
	"github.com/tsnforge/tsnforge/postcard"
	"github.com/tsnforge/tsnforge/topo"
)

// Index returns the prior's index from alarms to the places of their faults, or nil if it has none.
//
// Low-level: the diagnoser looks its alarms up there.
func (p *Prior) Index() *alarmindex.Index { return p.index }

// WithIndex returns the prior with an index of its plan.
//
// Low-level: diagnose.IndexPrior builds the index, and calls this.
func (p *Prior) WithIndex(index *alarmindex.Index) *Prior {
	indexed := *p
	indexed.index = index
	return &indexed
}

// An indexRecord is an index as JSON holds it. A reader that passes over it still has the same prior, so it needs no
// version of its own.
type indexRecord struct {
	Span   time.Duration `json:"span_ns"`
	Places string        `json:"places"` // in base 64
}

func recordOfIndex(index *alarmindex.Index) *indexRecord {
	if index == nil {
		return nil
	}
	return &indexRecord{Span: index.Span(), Places: base64.StdEncoding.EncodeToString(index.Bytes())}
}

// toIndex checks the record, which may be nil, against a plan. Its errors begin with the field at fault.
func (r *indexRecord) toIndex(table *postcard.Timetable) (*alarmindex.Index, error) {
	if r == nil {
		return nil, nil
	}
	if r.Span <= 0 || r.Span > topo.MaxTime {
		return nil, fmt.Errorf("index.span_ns: it must be from 1 to %d", topo.MaxTime)
	}
	stored, err := base64.StdEncoding.DecodeString(r.Places)
	if err != nil {
		return nil, errors.New("index.places: it must be text in base 64")
	}
	index, err := alarmindex.Parse(table, r.Span, stored)
	if err != nil {
		return nil, fmt.Errorf("index.places: %w", err)
	}
	return index, nil
}
