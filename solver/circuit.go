package solver

import (
	"context"
	"math/bits"
	"time"

	"github.com/go-air/gini"
	"github.com/go-air/gini/logic"
	"github.com/go-air/gini/z"
)

// A word is an unsigned number made of literals, lowest bit first.
type word []z.Lit

// A circuit does arithmetic on words, and feeds gini the gates that its clauses depend on.
type circuit struct {
	*logic.C
	sat  *gini.Gini
	sent []int8
}

func newCircuit() *circuit { return &circuit{C: logic.NewC(), sat: gini.New()} }

// require adds the clause that one of the literals holds.
func (c *circuit) require(literals ...z.Lit) {
	c.sent, _ = c.CnfSince(c.sat, c.sent, literals...)
	for _, literal := range literals {
		c.sat.Add(literal)
	}
	c.sat.Add(z.LitNull)
}

// What gini answers.
const (
	unsatisfiable = -1
	interrupted   = 0
	satisfiable   = 1
)

// solve looks at ctx between short waits, since gini knows no contexts. The waits do not steer its search.
func (c *circuit) solve(ctx context.Context, assumptions []z.Lit) int {
	if ctx.Err() != nil {
		return interrupted
	}
	c.sat.Assume(assumptions...)
	running := c.sat.GoSolve()
	for pause := 20 * time.Microsecond; ; pause = min(2*pause, 2*time.Millisecond) {
		select {
		case <-ctx.Done():
			return running.Stop()
		case <-time.After(pause):
			if answer, done := running.Test(); done {
				return answer
			}
		}
	}
}

// holds reads an input from the model. Inputs that no clause mentions are false.
func (c *circuit) holds(input z.Lit) bool {
	return input == c.T || input.Var() <= c.sat.MaxVar() && c.sat.Value(input)
}

func (c *circuit) valueOf(inputs word) (value int64) {
	for i, input := range inputs {
		if c.holds(input) {
			value |= 1 << i
		}
	}
	return value
}

// variable returns a word that takes any value below limit.
func (c *circuit) variable(limit int64) word {
	w := make(word, bits.Len64(uint64(limit-1)))
	for i := range w {
		w[i] = c.Lit()
	}
	c.require(c.below(w, limit))
	return w
}

func (c *circuit) bit(w word, i int) z.Lit {
	if i < len(w) {
		return w[i]
	}
	return c.F
}

func (c *circuit) constant(value int64) word {
	w := make(word, bits.Len64(uint64(value)))
	for i := range w {
		w[i] = c.F
		if value>>i&1 == 1 {
			w[i] = c.T
		}
	}
	return w
}

func (c *circuit) below(w word, limit int64) z.Lit {
	if limit <= 0 {
		return c.F
	}
	if bits.Len64(uint64(limit)) > len(w) {
		return c.T
	}
	less := c.F
	for i, bit := range w {
		if limit>>i&1 == 1 {
			less = c.Or(bit.Not(), less)
		} else {
			less = c.And(bit.Not(), less)
		}
	}
	return less
}

// within is true when from ≤ w < to.
func (c *circuit) within(w word, from, to int64) z.Lit {
	return c.And(c.below(w, from).Not(), c.below(w, to))
}

// subtract returns a − b + 2ⁿ, where n is the width of the wider word.
func (c *circuit) subtract(a, b word) word {
	difference := make(word, max(len(a), len(b))+1)
	carry := c.T
	for i := range len(difference) - 1 {
		x, y := c.bit(a, i), c.bit(b, i).Not()
		either := c.Xor(x, y)
		difference[i], carry = c.Xor(either, carry), c.Choice(either, carry, x)
	}
	difference[len(difference)-1] = carry
	return difference
}

// remainder returns w mod m for a w below limit, by long division.
func (c *circuit) remainder(w word, limit, m int64) word {
	for shift := bits.Len64(uint64((limit-1)/m)) - 1; shift >= 0; shift-- {
		reduced := c.subtract(w, c.constant(m<<shift))
		fits := reduced[len(reduced)-1]
		next := make(word, bits.Len64(uint64(m<<shift-1)))
		for i := range next {
			next[i] = c.Choice(fits, reduced[i], c.bit(w, i))
		}
		w = next
	}
	return w
}
