package engine

import (
	"maps"
	"slices"
)

// ChangeKind says what happened to a key.
type ChangeKind uint8

// The kinds of change.
const (
	Written ChangeKind = iota
	Updated
	Deleted
)

// String returns the kind's name in flagd's events.
func (k ChangeKind) String() string { return [...]string{"write", "update", "delete"}[k] }

// A Change is a key whose flag differs between two snapshots.
type Change struct {
	Key  string
	Kind ChangeKind
}

// Changes returns what differs from old among the selected flags, ordered by key. A flag changes
// with all that it refers to. A flag that is hidden by another set's counts too, because a client
// may listen without the selector that it evaluates with.
func (s *Snapshot) Changes(old *Snapshot, selector Selector) []Change {
	before, after := old.Select(selector), s.Select(selector)
	before.load()
	after.load()
	keys := map[string]bool{}
	for a, b := before.candidates, after.candidates; len(a) > 0 || len(b) > 0; {
		order := len(b) - len(a) // if one side has run out, the other goes on
		if len(a) > 0 && len(b) > 0 {
			order = a[0].flag.identity().compare(b[0].flag.identity())
		}
		switch {
		case order < 0:
			keys[a[0].flag.Key], a = true, a[1:]
		case order > 0:
			keys[b[0].flag.Key], b = true, b[1:]
		default:
			was, is := a[0].flag, b[0].flag
			if old.digest(was) != s.digest(is) || was.Source != is.Source || a[0].hidden != b[0].hidden || a[0].rank != b[0].rank {
				keys[is.Key] = true
			}
			a, b = a[1:], b[1:]
		}
	}
	changes := make([]Change, 0, len(keys))
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		kind := Updated
		if before.byKey[key] == nil {
			kind = Written
		} else if after.byKey[key] == nil {
			kind = Deleted
		}
		changes = append(changes, Change{key, kind})
	}
	return changes
}
