package flags

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"time"
)

// A Flag is a flag built in code, for [Config.Defaults]. Its fields mean what they do in a document.
// For the rest of the format, use [Config.Document].
type Flag struct {
	Key string
	// Variants holds the values by name. Each must fit in JSON.
	Variants map[string]any
	// DefaultVariant is served if no rule matches. If empty, the caller's fallback is.
	DefaultVariant string
	// Rules are tried in order.
	Rules []Rule
	// Disabled gives every caller its fallback.
	Disabled bool
	Metadata map[string]any
}

// Fixed returns a flag that has one value for everyone.
func Fixed(key string, v any) Flag {
	const name = "default"
	return Flag{Key: key, Variants: map[string]any{name: v}, DefaultVariant: name}
}

// A Rule serves a variant to those who meet all that it asks.
type Rule struct {
	ID string
	// When is whom it is for. If zero, everyone.
	When When
	// From is inclusive, and Until exclusive. A zero time is no bound.
	From, Until time.Time
	// Rollout, if set, narrows it to a share of the subjects.
	Rollout *Rollout
	Variant string
}

// A Rollout picks the same subjects each time, and raising Percent only adds to them.
type Rollout struct {
	// Percent is from 0 to 100, in steps of 0.001.
	Percent float64
	// By is the dotted path of the attribute that names the subject. If empty, targetingKey.
	By string
}

// A When is a rule's condition. The zero When always holds.
type When struct {
	node object
}

// Attr holds if the attribute at a dotted path compares with v by op, which is one of a document's
// operators, such as "eq", "in", "ends_with" or "gte". For "exists" and "present", v is nil.
func Attr(path, op string, v any) When {
	node := object{"attr": path, "op": op}
	if list := reflect.ValueOf(v); list.Kind() == reflect.Slice && list.IsNil() {
		node["value"] = []any{} // JSON would make it null.
	} else if v != nil {
		node["value"] = v
	}
	return When{node}
}

// As makes an [Attr] compare both sides as "semver" or as "date".
func (w When) As(kind string) When {
	node := maps.Clone(w.written())
	node["as"] = kind
	return When{node}
}

// AllOf holds if all the conditions do.
func AllOf(conditions ...When) When { return group("all", conditions) }

// AnyOf holds if one of the conditions does.
func AnyOf(conditions ...When) When { return group("any", conditions) }

// Not holds if the condition doesn't.
func Not(condition When) When { return When{object{"not": condition.written()}} }

// FlagIs holds if another flag gives that variant.
func FlagIs(key, variant string) When { return When{object{"flag": key, "variant": variant}} }

// Custom holds if the one of [Config.Conditions] with that name says so.
func Custom(name string, params map[string]any) When {
	node := object{"custom": name}
	if params != nil {
		node["params"] = params
	}
	return When{node}
}

func group(kind string, conditions []When) When {
	terms := make([]object, len(conditions))
	for i, condition := range conditions {
		terms[i] = condition.written()
	}
	return When{object{kind: terms}}
}

// The rest writes flags as a document, so that they pass the same checks as any others.

type object = map[string]any

func documentOf(flags []Flag, app string) (data []byte, err error) {
	defer contain(&err) // a value may have a MarshalJSON of its own
	byKey := map[string]json.RawMessage{}
	for _, flag := range flags {
		if flag.Key == "" {
			return nil, errors.New("a flag has no Key")
		}
		if byKey[flag.Key] != nil {
			return nil, fmt.Errorf("flag %q is defined twice", flag.Key)
		}
		if byKey[flag.Key], err = json.Marshal(flag.written()); err != nil {
			return nil, fmt.Errorf("flag %q: %w", flag.Key, err)
		}
	}
	document := object{"flags": byKey}
	if app != "" {
		document["metadata"] = object{"flagSetId": app}
	}
	return json.Marshal(document)
}

func (f Flag) written() object {
	flag := object{"state": "ENABLED", "variants": f.Variants}
	setIf(flag, f.Disabled, "state", "DISABLED")
	setIf(flag, f.DefaultVariant != "", "defaultVariant", f.DefaultVariant)
	setIf(flag, f.Metadata != nil, "metadata", f.Metadata)
	var rules []object
	for _, rule := range f.Rules {
		rules = append(rules, rule.written())
	}
	setIf(flag, rules != nil, "rules", rules)
	return flag
}

func (r Rule) written() object {
	rule, schedule := object{"variant": r.Variant}, object{}
	setIf(rule, r.ID != "", "id", r.ID)
	setIf(rule, r.When.node != nil, "when", r.When.node)
	setIf(schedule, !r.From.IsZero(), "from", r.From)
	setIf(schedule, !r.Until.IsZero(), "until", r.Until)
	setIf(rule, len(schedule) > 0, "schedule", schedule)
	if r.Rollout != nil {
		rollout := object{"percent": r.Rollout.Percent}
		setIf(rollout, r.Rollout.By != "", "by", r.Rollout.By)
		rule["rollout"] = rollout
	}
	return rule
}

func (w When) written() object {
	if w.node == nil {
		return AllOf().node
	}
	return w.node
}

func setIf(o object, wanted bool, field string, v any) {
	if wanted {
		o[field] = v
	}
}
