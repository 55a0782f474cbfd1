package logic

import "github.com/burgee-flags/burgee/internal/value"

// maxScanned is the length up to which scanning a list is as quick as asking a map.
const maxScanned = 8

// A Set holds scalars and null. It compares as [Identical] does, in the same time whatever its size.
type Set struct {
	few     []value.Value // the members while they are few, and then those that no map holds
	texts   map[string]struct{}
	numbers map[float64]struct{}
}

// NewSet returns the set of a list's items.
func NewSet(items value.Value) *Set {
	s := &Set{}
	if items.Len() > maxScanned {
		s.texts, s.numbers = map[string]struct{}{}, map[float64]struct{}{}
	}
	for i := range items.Len() {
		switch item := items.Item(i); {
		case item.Kind() == value.KindString && s.texts != nil:
			s.texts[item.Text()] = struct{}{}
		case item.Kind() == value.KindNumber && s.numbers != nil:
			s.numbers[item.Number()] = struct{}{}
		case item.Kind() < value.KindList && !s.Has(item):
			s.few = append(s.few, item)
		}
	}
	return s
}

// Has reports whether v is a member.
func (s *Set) Has(v value.Value) (found bool) {
	switch {
	case v.Kind() == value.KindString && s.texts != nil:
		_, found = s.texts[v.Text()]
	case v.Kind() == value.KindNumber && s.numbers != nil:
		_, found = s.numbers[v.Number()]
	default:
		for _, member := range s.few {
			if Identical(member, v) {
				return true
			}
		}
	}
	return found
}

// SharesAny reports whether a list has an item that is a member.
func (s *Set) SharesAny(f *Frame, items value.Value) bool {
	for i := range listLen(items) {
		item := items.Item(i)
		if s.Has(item) || !f.SpendText(len(item.Text())+bytesPerUnit) {
			return true
		}
	}
	return false
}

// strictSet returns the set of a constant list's items.
func (c *constant) strictSet() *Set {
	return c.set(0, func(*Set) {})
}

// looseSet returns the set that "in" looks in, where a number also finds text that spells it.
func (c *constant) looseSet() *Set {
	return c.set(1, func(s *Set) {
		for text := range s.texts {
			if number, ok := parseNumber(text); ok {
				s.numbers[number] = struct{}{}
			}
		}
	})
}

func (c *constant) set(slot int, finish func(*Set)) *Set {
	if c.sets == nil {
		c.sets = new([2]*Set)
	}
	if c.sets[slot] == nil {
		c.sets[slot] = NewSet(c.value)
		finish(c.sets[slot])
	}
	return c.sets[slot]
}
