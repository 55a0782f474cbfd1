package rules

import (
	"cmp"

	"github.com/burgee-flags/burgee/internal/document"
)

// reach finds rules that nobody can get to, by what earlier rules are sure to take.
type reach map[audience]taker

// An audience is those who meet a condition and, if by is set, have a place in a rollout.
type audience struct {
	when           string // as JSON with sorted keys; empty for everyone
	by, salt, hash string
}

type taker struct {
	name  string
	share int64
}

// constantTruth returns what a condition gives if that depends on nothing.
func constantTruth(c condition) (holds, isConstant bool) {
	switch c := c.(type) {
	case nil:
		return true, true
	case negation:
		holds, isConstant = constantTruth(c.term)
		return !holds, isConstant
	case *group:
		isConstant = true
		for _, term := range c.terms {
			holds, known := constantTruth(term)
			if known && holds == c.isAny {
				return holds, true
			}
			isConstant = isConstant && known
		}
		return !c.isAny, isConstant
	}
	return false, false
}

// check warns if a sound rule is never reached, and otherwise notes whom it takes.
func (earlier reach) check(r *rule, name string, written document.Node, report *document.Report) {
	holds, isConstant := constantTruth(r.when)
	if isConstant && !holds {
		report.Warnf(written, "%s is never reached, because its condition never holds; mend or remove it", name)
		return
	}
	own, share := audience{}, int64(everyone)
	if !isConstant {
		own.when = written.Get("when").Value().String()
	}
	if r.rollout != nil {
		own.by, own.salt, own.hash, share = r.rollout.by.name, r.rollout.salt, written.Get("rollout").Get("hash").Text(), r.rollout.share
	}
	for _, wider := range []audience{{}, {when: own.when}, {"", own.by, own.salt, own.hash}, own} {
		if first, ok := earlier[wider]; ok && first.share >= cmp.Or(share, 1) {
			report.Warnf(written, "%s is never reached, because %s takes everyone that it would; move it up, or remove it", name, first.name)
			return
		}
	}
	if r.schedule == nil && r.split == nil {
		earlier[own] = taker{name, max(share, earlier[own].share)}
	}
}
