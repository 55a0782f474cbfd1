package engine

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/burgee-flags/burgee/internal/document"
	"github.com/burgee-flags/burgee/internal/logic"
	"github.com/burgee-flags/burgee/internal/spelling"
)

// This file checks what flags ask of each other, which is known only once the layers are merged.

// linked is what a flag takes on from the flags that it needs.
type linked struct {
	digest  digest
	inexact string
}

type linker struct {
	*Snapshot
	previous *Snapshot
	merged   []candidate
	index    map[identity]*entry
	askers   []candidate // the entries of all layers whose flags need others
}

func (s *Snapshot) link(merged []candidate, previous *Snapshot) {
	l := linker{Snapshot: s, previous: previous, merged: merged, index: make(map[identity]*entry, len(merged))}
	for _, c := range merged {
		l.index[c.flag.identity()] = c.entry
	}
	for rank, layer := range s.layers {
		for i := 0; layer != nil && i < len(layer.entries); i++ {
			if layer.entries[i].needsAt != nil {
				l.askers = append(l.askers, candidate{&layer.entries[i], rank})
			}
		}
	}
	s.problems = make([][]Problem, len(s.layers))
	for faults := l.findFaults(); len(faults) > 0; faults = l.findFaults() {
		l.mend(faults)
	}
	s.served, s.linked = make(map[identity]*Flag, len(merged)), make(map[*Flag]linked, len(l.askers))
	for _, c := range merged {
		s.served[c.flag.identity()] = c.flag
	}
	for _, c := range l.askers {
		s.summarize(c.flag)
	}
}

func (l *linker) findFaults() map[*entry]*document.Problem {
	g := graph{index: l.index, nodes: map[*entry]*graphNode{}, faults: map[*entry]*document.Problem{}}
	for _, c := range l.askers {
		g.visit(c.entry)
	}
	for _, c := range l.askers {
		if !c.kept && g.faults[c.entry] == nil {
			if fault := l.unknownNeed(c.entry); fault != nil {
				g.faults[c.entry] = fault
			}
		}
	}
	return g.faults
}

func (l *linker) unknownNeed(e *entry) *document.Problem {
	for i, need := range e.flag.needs() {
		other, key := l.index[identity{e.flag.Set, need.Flag}], document.Shorten(need.Flag)
		switch {
		case other == nil:
			return document.Errorf(e.needsAt[i], "there is no flag %q in the same flag set%s", key, l.hint(e.flag.Set, need.Flag))
		case other.flag.state != broken && !other.flag.standIn && other.flag.variants.index(need.Variant) == noVariant:
			return document.Errorf(e.needsAt[i], "flag %q has no variant %q%s", key, document.Shorten(need.Variant),
				spelling.Hint(need.Variant, other.flag.variants.names()))
		}
	}
	return nil
}

func (l *linker) hint(set, key string) string {
	const mostSearched = 500 // hints for many faults among many flags would take long
	keys := func(yield func(string) bool) {
		for _, c := range l.merged {
			if c.flag.Set == set && !yield(c.flag.Key) {
				return
			}
		}
	}
	if len(l.merged) <= mostSearched {
		if likely := spelling.Closest(key, keys); likely != "" {
			return fmt.Sprintf("; did you mean %q?", likely)
		}
	}
	return "; define it, or remove the condition"
}

// mend replaces faulty flags by their last good versions. A last good version gives way only once
// no newer flag is left to blame.
func (l *linker) mend(faults map[*entry]*document.Problem) {
	anyNew := slices.ContainsFunc(l.askers, func(c candidate) bool { return faults[c.entry] != nil && !c.kept })
	for _, c := range l.askers {
		fault := faults[c.entry]
		if fault == nil || (c.kept && anyNew) {
			continue
		}
		if !c.invalid {
			l.problems[c.rank] = append(l.problems[c.rank], flagProblem(c.flag.Source, c.flag.Key, fault.Position, false, "%s", fault.Message))
		}
		var old *entry
		if l.previous != nil && !c.kept {
			old = l.previous.Layer(c.rank).find(c.flag.identity())
		}
		switch {
		case c.flag.state != enabled: // switching off always works
		case old != nil && old.flag.state != broken:
			c.flag, c.needsAt = old.flag, slices.Repeat([]document.Position{c.at}, len(old.flag.needs()))
		default:
			c.flag, c.unlinked = brokenFlag(c.flag), true
		}
		c.invalid, c.kept = true, true
	}
}

// summarize works out what a flag takes on from those that it needs. There are no cycles by now.
func (s *Snapshot) summarize(f *Flag) linked {
	summary, known := s.linked[f]
	if known {
		return summary
	}
	if summary = (linked{f.digest, f.ownInexact()}); f.state != enabled || len(f.needs()) == 0 {
		return summary
	}
	for _, need := range f.needs() {
		other := s.served[identity{f.Set, need.Flag}]
		if other == nil {
			summary.digest = combine(summary.digest, digest{})
			continue
		}
		theirs := s.summarize(other)
		if other.state == enabled && other.targeting != nil && other.targeting.Traits()&logic.BoundToKey != 0 {
			theirs.inexact = cmp.Or(theirs.inexact, "a condition on a flag whose targeting depends on that flag's own key")
		}
		summary = linked{combine(summary.digest, theirs.digest), cmp.Or(summary.inexact, theirs.inexact)}
	}
	s.linked[f] = summary
	return summary
}

// digest identifies a flag together with the flags that it needs.
func (s *Snapshot) digest(f *Flag) digest {
	if f.program != nil {
		if summary, ok := s.linked[f]; ok {
			return summary.digest
		}
	}
	return f.digest
}
