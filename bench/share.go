package bench

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/tsnforge/tsnforge/postcard"
)

// A seat is one reader's view of a shared source. Its Collect suspends the reader until the source has got that far.
type seat struct {
	postcard.Source
	suspend func(postcard.Request) bool
	resume  func() (postcard.Request, bool)
	request postcard.Request // holds only the points that may still answer
	cards   []postcard.Postcard
	reading bool
}

func (s *seat) Collect(request postcard.Request) ([]postcard.Postcard, error) {
	request.Points, s.cards = slices.Clone(request.Points), nil
	if !s.suspend(request) {
		return nil, postcard.ErrEnded
	}
	return s.cards, nil
}

// share lets several readers use one source as if each had it alone, so that a case is simulated once for all
// strategies. The readers are coroutines, and the source goes from one edge of their requests to the next.
func share(source postcard.Source, readers int, read func(reader int, source postcard.Source) error) error {
	seats, errs := make([]seat, readers), make([]error, readers)
	for i := range seats {
		s := &seats[i]
		resume, stop := iter.Pull(func(yield func(postcard.Request) bool) {
			s.Source, s.suspend = source, yield
			errs[i] = read(i, s)
		})
		defer stop()
		s.resume = resume
		s.request, s.reading = resume()
	}
	for slices.ContainsFunc(seats, func(s seat) bool { return s.reading }) {
		stretch, watching := nextStretch(seats)
		cards, err := source.Collect(stretch)
		if err != nil {
			return err
		}
		slices.SortStableFunc(cards, func(a, b postcard.Postcard) int { return cmp.Compare(a.Point, b.Point) })
		for _, s := range watching {
			s.take(cards, stretch.To)
		}
	}
	return cmp.Or(errs...)
}

// nextStretch returns the earliest span of time in which the same seats are watching throughout.
func nextStretch(seats []seat) (stretch postcard.Request, watching []*seat) {
	stretch.From, stretch.To = math.MaxInt64, math.MaxInt64
	for _, s := range seats {
		if s.reading {
			stretch.From = min(stretch.From, s.request.From)
		}
	}
	for i, s := range seats {
		if s.reading && s.request.From > stretch.From {
			stretch.To = min(stretch.To, s.request.From)
		} else if s.reading {
			stretch.To, stretch.Points = min(stretch.To, s.request.To), append(stretch.Points, s.request.Points...)
			stretch.Every = stretch.Every || s.request.Every
			watching = append(watching, &seats[i])
		}
	}
	return stretch, watching
}

// take keeps the seat's own postcards from a stretch that ended at now. They are sorted by point.
func (s *seat) take(cards []postcard.Postcard, now time.Duration) {
	s.request.Points = slices.DeleteFunc(s.request.Points, func(point postcard.PointID) bool {
		at, found := slices.BinarySearchFunc(cards, point, func(card postcard.Postcard, point postcard.PointID) int { return cmp.Compare(card.Point, point) })
		for ; at < len(cards) && cards[at].Point == point; at++ {
			if s.cards = append(s.cards, cards[at]); !s.request.Every {
				break
			}
		}
		return found && !s.request.Every
	})
	if s.request.From = now; now == s.request.To {
		s.request, s.reading = s.resume()
	}
}
