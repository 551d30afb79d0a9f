package sdn

import (
	"bytes"
	"hash/maphash"
)

// A pile is a list that grows without being copied, so that it never needs twice its memory.
type pile[T any] struct {
	blocks [][]T
	length int
}

const blockBits = 12

func (p *pile[T]) at(i int) *T { return &p.blocks[i>>blockBits][i&(1<<blockBits-1)] }

func (p *pile[T]) push(item T) {
	if p.length>>blockBits == len(p.blocks) {
		p.blocks = append(p.blocks, make([]T, 1<<blockBits))
	}
	*p.at(p.length) = item
	p.length++
}

// A stateID numbers the states in the order in which they were found.
type stateID uint32

// A keySet holds whole keys, so that two states are never taken for one because their hashes agree. Its seed changes where a
// key lies in the table, and no result.
type keySet struct {
	seed   maphash.Seed
	shards [256]shard // small enough to grow between two looks at the context
	places pile[place]
	pages  [][]byte
	bytes  int64
}

// A shard is a table with linear probing. A slot holds half of a hash above an id plus one, or zero.
type shard struct {
	slots []uint64
	used  int
}

type place struct{ page, from, to uint32 }

func (k *keySet) key(id stateID) key {
	at := k.places.at(int(id))
	return k.pages[at.page][at.from:at.to]
}

// find returns a key's id. If the key is new, it gets the next id, provided that it may be added.
func (k *keySet) find(wanted key, mayAdd bool) (id stateID, isNew bool) {
	hash := maphash.Bytes(k.seed, wanted)
	s, tag := &k.shards[uint8(hash)], hash>>32
	if 2*s.used >= len(s.slots) {
		s.grow()
	}
	mask := uint64(len(s.slots) - 1)
	at := tag & mask
	for ; s.slots[at] != 0; at = (at + 1) & mask {
		if id := stateID(s.slots[at] - 1); s.slots[at]>>32 == tag && bytes.Equal(k.key(id), wanted) {
			return id, false
		}
	}
	id = stateID(k.places.length)
	if mayAdd {
		s.slots[at], s.used = tag<<32|uint64(id+1), s.used+1
		k.keep(wanted)
	}
	return id, true
}

func (k *keySet) keep(added key) {
	const pageSize, perKey = 1 << 16, 12 + 4*8 // its place, and its slots when they are emptiest
	last := len(k.pages) - 1
	if last < 0 || len(k.pages[last])+len(added) > cap(k.pages[last]) {
		k.pages, last = append(k.pages, make([]byte, 0, max(pageSize, len(added)))), last+1
		k.bytes += int64(cap(k.pages[last]))
	}
	from := len(k.pages[last])
	k.pages[last] = append(k.pages[last], added...)
	k.places.push(place{uint32(last), uint32(from), uint32(from + len(added))})
	k.bytes += perKey
}

func (s *shard) grow() {
	old := s.slots
	s.slots = make([]uint64, max(2*len(old), 4))
	mask := uint64(len(s.slots) - 1)
	for _, slot := range old {
		if slot != 0 {
			at := slot >> 32 & mask
			for s.slots[at] != 0 {
				at = (at + 1) & mask
			}
			s.slots[at] = slot
		}
	}
}
