package pict

import (
	"fmt"
	"strings"

	"github.com/tsnforge/tsnforge/pairwise/internal/rule"
)

// deepest is far above the limit for other files, since generators put brackets round each operation.
const deepest = 500

// constraint reads "IF predicate THEN predicate [ELSE predicate];" or "predicate;".
func (p *parser) constraint() error {
	line, conditional := p.line, p.take("IF")
	formula, err := p.predicate()
	if err == nil && conditional {
		formula, err = p.branches(formula)
	}
	if err != nil {
		return err
	}
	p.Constraints = append(p.Constraints, Constraint{formula, line})
	return p.want(";")
}

func (p *parser) branches(condition rule.Formula) (rule.Formula, error) {
	if err := p.want("THEN"); err != nil {
		return rule.Formula{}, err
	}
	then, err := p.predicate()
	var otherwise rule.Formula
	if err == nil && p.take("ELSE") {
		otherwise, err = p.predicate()
	}
	return rule.All(rule.Implies(condition, then), rule.Any(condition, otherwise)), err
}

// predicate lets NOT bind tightest and OR loosest.
func (p *parser) predicate() (rule.Formula, error) {
	return p.series("OR", rule.Any, func() (rule.Formula, error) { return p.series("AND", rule.All, p.clause) })
}

func (p *parser) series(operator string, join func(...rule.Formula) rule.Formula, operand func() (rule.Formula, error)) (rule.Formula, error) {
	var parts []rule.Formula
	for more := true; more; more = p.take(operator) {
		part, err := operand()
		if err != nil {
			return part, err
		}
		parts = append(parts, part)
	}
	if len(parts) == 1 {
		return parts[0], nil
	}
	return join(parts...), nil
}

func (p *parser) clause() (formula rule.Formula, err error) {
	if p.depth++; p.depth > deepest {
		return formula, fmt.Errorf("the constraint is nested deeper than the limit of %d", deepest)
	}
	defer func() { p.depth-- }()
	switch {
	case p.take("NOT"):
		formula, err = p.clause()
		return rule.Not(formula), err
	case p.take("("):
		if formula, err = p.predicate(); err != nil {
			return formula, err
		}
		return formula, p.want(")")
	case p.take("IsNegative"):
		return p.negative()
	case p.take("IsPositive"):
		formula, err = p.negative()
		return rule.Not(formula), err
	case p.take("["):
		return p.term()
	}
	return formula, p.expected(`a factor in square brackets, such as "[Size]",`)
}

// negative reads the argument of IsNegative. Without one it asks about any factor.
func (p *parser) negative() (formula rule.Formula, err error) {
	if err := p.want("("); err != nil {
		return formula, err
	}
	p.skipSpace()
	end := strings.IndexAny(p.rest, ")\n")
	name := p.rest[:max(end, 0)]
	p.rest = p.rest[len(name):]
	if err := p.want(")"); err != nil {
		return formula, err
	}
	if strings.TrimSpace(name) != "" {
		factor, err := p.lookUp(name)
		if err != nil {
			return formula, err
		}
		return p.Negative(factor), p.spend(len(p.Factors[factor].Values))
	}
	var parts []rule.Formula
	for factor, f := range p.Factors {
		if !f.Result {
			parts = append(parts, p.Negative(factor))
		}
	}
	return rule.Any(parts...), p.spend(termCost * p.values)
}
