package campaign

import "math/bits"

const numbersInPage = 1 << 12

// A numberSet takes a bit for each case, in pages, so that one high number does not make it large.
type numberSet map[int]*[numbersInPage / 64]uint64

func (s numberSet) has(number int) bool {
	page := s[number/numbersInPage]
	return page != nil && page[number%numbersInPage/64]>>(number%64)&1 == 1
}

func (s numberSet) add(number int) {
	if s[number/numbersInPage] == nil {
		s[number/numbersInPage] = new([numbersInPage / 64]uint64)
	}
	s[number/numbersInPage][number%numbersInPage/64] |= 1 << (number % 64)
}

// countByRemainder counts the numbers below a limit by what is left when they are divided.
func (s numberSet) countByRemainder(limit, divisor int) []int {
	counts := make([]int, divisor)
	for index, page := range s {
		for i, word := range page {
			for ; word != 0; word &= word - 1 {
				if number := index*numbersInPage + 64*i + bits.TrailingZeros64(word); number < limit {
					counts[number%divisor]++
				}
			}
		}
	}
	return counts
}
