// Package cyclic is the arithmetic of things that repeat.
package cyclic

// Mod returns a modulo the positive m, in [0, m) for negative a too.
func Mod[T ~int64](a, m T) T {
	r := a % m
	if r < 0 {
		r += m
	}
	return r
}

// Floor returns the greatest multiple of step that is at most a.
func Floor[T ~int64](a, step T) T { return a - Mod(a, step) }

// Ceil returns the least multiple of step that is at least a.
func Ceil[T ~int64](a, step T) T { return -Floor(-a, step) }

// GCD returns the greatest common divisor. GCD(0, b) is |b|, so 0 starts a fold.
func GCD[T ~int64](a, b T) T {
	for b != 0 {
		a, b = b, a%b
	}
	return max(a, -a)
}

// LCM returns the least common multiple of two positive numbers, or false if it exceeds limit.
func LCM[T ~int64](a, b, limit T) (T, bool) {
	factor := a / GCD(a, b)
	if factor > limit/b {
		return 0, false
	}
	return factor * b, true
}
