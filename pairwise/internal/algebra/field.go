package algebra

// A field is the finite field with order = primeⁿ elements. An element is a polynomial over the prime field,
// written as the number that has its coefficients for digits.
type field struct {
	prime, order int
	exp, log     []int // powers of a generator, and their inverse
}

// primePowers splits n into its greatest prime powers, each with its prime.
func primePowers(n int) (fields []field) {
	for prime := 2; n > 1; prime++ {
		order := 1
		for ; n%prime == 0; n /= prime {
			order *= prime
		}
		if order > 1 {
			fields = append(fields, field{prime: prime, order: order})
		}
	}
	return fields
}

// tabulate tries each value for xⁿ until the powers of x run through all elements but zero.
func (f *field) tabulate() {
	f.log = make([]int, f.order)
	for reduction := 1; ; reduction++ {
		f.exp = f.exp[:0]
		power := 1
		for len(f.exp) == 0 || power != 1 && len(f.exp) < f.order {
			f.log[power], f.exp = len(f.exp), append(f.exp, power)
			overflow := power * f.prime / f.order
			power = f.combine(power*f.prime%f.order, overflow, reduction)
		}
		if len(f.exp) == f.order-1 {
			return
		}
	}
}

// combine returns a + times × b, where times is a whole number.
func (f *field) combine(a, times, b int) (sum int) {
	for place := 1; place < f.order; place *= f.prime {
		sum += (a/place + times*(b/place)) % f.prime * place
	}
	return sum
}

func (f *field) multiply(a, b int) int {
	if a == 0 || b == 0 {
		return 0
	}
	return f.exp[(f.log[a]+f.log[b])%len(f.exp)]
}

// evaluate returns a polynomial's value at x. The highest coefficient comes first.
func (f *field) evaluate(coefficients []int, x int) (value int) {
	for _, coefficient := range coefficients {
		value = f.combine(f.multiply(value, x), 1, coefficient)
	}
	return value
}
