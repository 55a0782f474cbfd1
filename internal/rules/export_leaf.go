package rules

import "github.com/burgee-flags/burgee/internal/value"

// JsonLogic converts between types where rules don't, so most comparisons are guarded by a test of
// the attribute's type.

func (x *Exporter) isText(a attribute) func() { return x.later(`{"starts_with":[%,""]}`, a) }

// isNumber relies on a list or an object being neither below nor above any number.
func (x *Exporter) isNumber(a attribute) func() {
	return x.later(`{"and":[{"!":[%]},{"!==":[%,null]},{"!==":[%,true]},{"!==":[%,false]},{"or":[{"<":[%,1]},{">":[%,0]}]}]}`,
		x.isText(a), a, a, a, a, a)
}

func (x *Exporter) isAmong(a attribute, items value.Value) func() {
	var texts, numbers []value.Value
	var tests []any
	for i := range items.Len() {
		switch item := items.Item(i); {
		case item.Kind() == value.KindBool || items.Len() == 1:
			tests = append(tests, x.later(`{"===":[%,%]}`, a, item))
		case item.Kind() == value.KindNumber:
			numbers = append(numbers, item)
		default:
			texts = append(texts, item)
		}
	}
	if texts != nil { // "in" would take a number for the text that spells it
		tests = append(tests, x.later(`{"and":[%,{"in":[%,%]}]}`, x.isText(a), a, value.List(texts)))
	}
	if numbers != nil {
		tests = append(tests, x.later(`{"in":[%,%]}`, a, value.List(numbers)))
	}
	return func() { x.Join("or", tests...) }
}

func (x *Exporter) hasAny(a attribute, items value.Value) {
	if items.Len() == 0 { // "some" fails on a test that is a constant
		x.Write("false")
		return
	}
	// "some" fails on what is no list, so merge wraps that in one, and it must then not count.
	x.Write(`{"and":[{"!":[%]},{"some":[{"merge":[%]},%]}]}`, x.isAmong(a, items), a, x.isAmong(attribute{}, items))
}

var symbols = map[string]string{"eq": "=", "neq": "!=", "lt": "<", "lte": "<=", "gt": ">", "gte": ">="}

func (l *leaf) export(x *Exporter) {
	if l.as != "" {
		l.exportVersionTest(x)
		return
	}
	switch a, want := l.attribute, l.operand; l.op {
	case "exists":
		x.Write(`{"!!":[%]}`, a)
	case "present":
		x.Write(`{"!==":[%,null]}`, a)
	case "eq":
		x.Write(`{"===":[%,%]}`, a, want)
	case "neq":
		x.Write(`{"!==":[%,%]}`, a, want)
	case "in":
		x.isAmong(a, want)()
	case "not_in":
		x.Write(`{"!":[%]}`, x.isAmong(a, want))
	case "has_any":
		x.hasAny(a, want)
	case "contains":
		x.Write(`{"and":[%,{"in":[%,%]}]}`, x.isText(a), want, a)
	case "starts_with", "ends_with":
		x.Write(`{%:[%,%]}`, l.op, a, want)
	case "between":
		x.Write(`{"and":[%,{"<=":[%,%,%]}]}`, x.isNumber(a), want.Item(0), a, want.Item(1))
	default:
		x.Write(`{"and":[%,{%:[%,%]}]}`, x.isNumber(a), symbols[l.op], a, want)
	}
}

func (l *leaf) exportVersionTest(x *Exporter) {
	compare := func(op string, version value.Value) func() {
		return x.later(`{"sem_ver":[%,%,%]}`, l.attribute, symbols[op], version)
	}
	switch isText := x.isText(l.attribute); l.op {
	case "between":
		x.Join("and", isText, compare("gte", l.operand.Item(0)), compare("lte", l.operand.Item(1)))
	case "neq":
		x.Write(`{"or":[{"===":[%,null]},{"and":[%,%]}]}`, l.attribute, isText, compare(l.op, l.operand))
	default:
		x.Join("and", isText, compare(l.op, l.operand))
	}
}
