package profiles

import (
	"maps"
	"slices"
	"time"

	"github.com/burgee-flags/burgee/internal/control/database"
	"github.com/burgee-flags/burgee/internal/control/jsonedit"
	"github.com/burgee-flags/burgee/internal/engine"
	"github.com/burgee-flags/burgee/internal/logic"
	"github.com/burgee-flags/burgee/internal/value"
)

// idAttribute holds a profile's id, as the targeting key does.
const idAttribute = "profile_id"

func membersOf(values map[string]string) (members []value.Member) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		members = append(members, value.Member{Key: name, Value: value.String(values[name])})
	}
	return members
}

// contextOf returns what rules see of a profile. One that is unknown has no attributes.
func (s *Service) contextOf(id, attributes string) engine.Context {
	written := jsonedit.Parse(attributes)
	members := make([]value.Member, 0, written.Len()+2+len(s.fixed))
	for name, member := range written.Members() {
		members = append(members, value.Member{Key: name.Text(), Value: member.Value()})
	}
	members = append(members, value.Member{Key: logic.TargetingKey, Value: value.String(id)}, value.Member{Key: idAttribute, Value: value.String(id)})
	return engine.Context{Attributes: value.Object(append(members, s.fixed...))}
}

// hasValue is false where the caller's own default applies.
func hasValue(a *engine.Answer) bool { return a.Variant != nil && !a.Variant.Value.IsNull() }

// appendKey starts a member of the object that dst ends within.
func appendKey(dst []byte, key string) []byte {
	if dst[len(dst)-1] != '{' {
		dst = append(dst, ',')
	}
	return append(value.AppendQuoted(dst, key), ':')
}

func appendValue(dst []byte, a *engine.Answer) []byte {
	if !hasValue(a) {
		return dst
	}
	return append(appendKey(dst, a.Flag.Key), a.Variant.JSON...)
}

// appendValues appends an object of each flag's value, in the order of the keys.
func appendValues(dst []byte, answers []*engine.Answer) []byte {
	dst = append(dst, '{')
	for _, a := range answers {
		dst = appendValue(dst, a)
	}
	return append(dst, '}')
}

// appendRenewed appends stored values with some flags, whose keys are in order, evaluated again.
func appendRenewed(dst []byte, stored string, view *engine.View, keys []string, in engine.Context) []byte {
	renewFirst := func() {
		if flag := view.Lookup(keys[0]); flag != nil {
			dst = appendValue(dst, view.Evaluate(flag, in))
		}
		keys = keys[1:]
	}
	dst = append(dst, '{')
	for name, old := range jsonedit.Parse(stored).Members() {
		for len(keys) > 0 && keys[0] < name.Text() {
			renewFirst()
		}
		if len(keys) == 0 || keys[0] != name.Text() {
			dst = old.AppendJSON(appendKey(dst, name.Text()))
		}
	}
	for len(keys) > 0 {
		renewFirst()
	}
	return append(dst, '}')
}

// fill gives profiles new values, and returns as many of the first as make a batch. Slow rules and
// large values make it a small one.
func fill(profiles []database.Profile, appendFlags func(dst []byte, p *database.Profile) []byte) []database.Profile {
	const longest = time.Second
	var buffer []byte
	start, size := time.Now(), 0
	for i := range profiles {
		if i == database.BatchRows || size >= database.BatchBytes || (i > 0 && time.Since(start) > longest) {
			return profiles[:i]
		}
		p := &profiles[i]
		if buffer = appendFlags(buffer[:0], p); string(buffer) != p.Flags {
			p.Flags = string(buffer)
		}
		size += p.Size()
	}
	return profiles
}

// resolveBatch is fill with every flag.
func (s *Service) resolveBatch(t *target, profiles []database.Profile) []database.Profile {
	var answers []*engine.Answer
	return fill(profiles, func(dst []byte, p *database.Profile) []byte {
		answers = t.view.EvaluateAll(answers[:0], s.contextOf(p.ID, p.Attributes))
		return appendValues(dst, answers)
	})
}
