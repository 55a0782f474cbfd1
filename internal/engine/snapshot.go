package engine

import (
	"slices"
	"sync"
)

// A Snapshot is the merge of the sources' layers. It is immutable, and safe for concurrent use.
type Snapshot struct {
	layers  []*Layer // nil where a source has none yet
	all     *View
	views   map[Selector]*View
	nothing *View

	// These are set only if some flag needs another.
	served   map[identity]*Flag
	linked   map[*Flag]linked
	problems [][]Problem

	idle *sync.Pool // of *evaluation
}

// A candidate is an entry with the rank of its layer.
type candidate struct {
	*entry
	rank int
}

// Merge returns the snapshot of layers, of which later ones win. A layer may be nil.
func Merge(layers ...*Layer) *Snapshot { return MergeAfter(nil, layers...) }

// MergeAfter is [Merge], except that a flag that is invalid for what it asks of other flags keeps
// the version that previous served. previous may be nil, and otherwise had the same sources.
func MergeAfter(previous *Snapshot, layers ...*Layer) *Snapshot {
	s := &Snapshot{layers: slices.Clone(layers), views: map[Selector]*View{}, idle: new(sync.Pool)}
	if previous != nil {
		s.idle = previous.idle
	}
	mustLink := false
	for i, layer := range layers {
		if layer != nil && slices.ContainsFunc(layer.entries, func(e entry) bool { return e.needsAt != nil }) {
			own := *layer // linking replaces flags
			own.entries = slices.Clone(layer.entries)
			s.layers[i], mustLink = &own, true
		}
	}
	merged := s.candidates(func(*Layer) bool { return true })
	if mustLink {
		s.link(merged, previous)
	}
	s.addViews(merged)
	return s
}

// candidates returns the entries of some layers in order, with one for each identity.
func (s *Snapshot) candidates(include func(*Layer) bool) (merged []candidate) {
	layers := 0
	for rank, layer := range slices.Backward(s.layers) {
		if layer == nil || !include(layer) {
			continue
		}
		merged, layers = slices.Grow(merged, len(layer.entries)), layers+1
		for i := range layer.entries {
			merged = append(merged, candidate{&layer.entries[i], rank})
		}
	}
	if layers > 1 {
		slices.SortFunc(merged, func(a, b candidate) int {
			if order := a.flag.identity().compare(b.flag.identity()); order != 0 {
				return order
			}
			return b.rank - a.rank
		})
		merged = slices.CompactFunc(merged, func(a, b candidate) bool { return a.flag.identity() == b.flag.identity() })
	}
	return merged
}

func (s *Snapshot) addViews(merged []candidate) {
	s.all = &View{snapshot: s, gather: func() []candidate { return merged }}
	s.nothing = &View{snapshot: s, gather: func() []candidate { return nil }}
	for rest := merged; len(rest) > 0; {
		set, size := rest[0].flag.Set, 1
		for size < len(rest) && rest[size].flag.Set == set {
			size++
		}
		members := rest[:size]
		if rest = rest[size:]; size == len(merged) {
			s.views[SelectSet(set)] = s.all
		} else {
			s.views[SelectSet(set)] = &View{snapshot: s, gather: func() []candidate { return members }}
		}
	}
	// Replies show a source's name without credentials, so that works too, unless it is another's real name.
	for _, nameOf := range []func(*Layer) string{func(l *Layer) string { return l.shown }, func(l *Layer) string { return l.name }} {
		for _, layer := range s.layers {
			if layer != nil {
				s.views[Selector{sourceKey, nameOf(layer)}] = &View{snapshot: s, bySource: true, gather: func() []candidate {
					return s.candidates(func(other *Layer) bool { return nameOf(other) == nameOf(layer) })
				}}
			}
		}
	}
	s.all.load() // so that no request waits for it
}

// Select returns the flags that a selector picks. All selectors that pick nothing share one view.
func (s *Snapshot) Select(selector Selector) *View {
	if selector.key == "" {
		return s.all
	}
	if view := s.views[selector]; view != nil {
		return view
	}
	return s.nothing
}

// Layer returns one of the merged layers as it is served, or nil if its source has none yet.
func (s *Snapshot) Layer(index int) *Layer {
	if index >= len(s.layers) {
		return nil
	}
	return s.layers[index]
}

// Problems returns the faults that merging found in a layer: needs of flags that don't exist, and cycles.
func (s *Snapshot) Problems(index int) []Problem {
	if s.problems == nil {
		return nil
	}
	return s.problems[index]
}
