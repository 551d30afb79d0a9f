package sim

// pageLength is how many elements of a paged table are allocated together. A flow's hops mostly fit on one page.
const pageLength = 16

// A paged table is an array that takes memory only for the parts that are used. A run that disturbs a few flows of a
// large network thus starts quickly, and many such runs can be kept. Its elements never move.
type paged[T any] struct {
	pages []*[pageLength]T // nil where nothing has been used
	used  []int            // the indexes of the other pages
	spare []*[pageLength]T // zeroed pages, left from earlier runs
}

// reset makes the table one of so many zero values, and keeps its memory.
func (t *paged[T]) reset(length int) {
	for _, index := range t.used {
		clear(t.pages[index][:])
		t.spare = append(t.spare, t.pages[index])
		t.pages[index] = nil
	}
	t.used = t.used[:0]
	if needed := (length + pageLength - 1) / pageLength; len(t.pages) < needed {
		t.pages = make([]*[pageLength]T, needed)
	}
}

// use returns an element, and allocates its page if that is new.
func (t *paged[T]) use(i int) *T {
	if t.pages[i/pageLength] == nil {
		t.allocate(i / pageLength)
	}
	return t.at(i)
}

func (t *paged[T]) allocate(index int) {
	t.used = append(t.used, index)
	last := len(t.spare) - 1
	if last < 0 {
		t.pages[index] = new([pageLength]T)
		return
	}
	t.pages[index] = t.spare[last]
	t.spare = t.spare[:last]
}

// at returns an element that has been used before.
func (t *paged[T]) at(i int) *T { return &t.pages[uint(i)/pageLength][uint(i)%pageLength] }

// peek returns the value of any element, and allocates nothing.
func (t *paged[T]) peek(i int) (value T) {
	if page := t.pages[uint(i)/pageLength]; page != nil {
		value = page[uint(i)%pageLength]
	}
	return value
}
