package engine

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"
)

// onOff is the start of a sound flag in YAML's flow style.
const onOff = `state: ENABLED, variants: {"on": true, "off": false}, defaultVariant: "off"`

// flags returns a YAML document with one flag for each "KEY: FIELDS", which get onOff's fields too.
func flags(lines ...string) string {
	text := "flags:\n"
	for _, line := range lines {
		key, fields, _ := strings.Cut(line, ":")
		text += fmt.Sprintf("  %s: {%s,%s}\n", key, onOff, fields)
	}
	return text
}

func mustCompile(t testing.TB, source, text string, previous *Layer) *Layer {
	t.Helper()
	layer, _, err := Compile(source, []byte(text), Options{}, previous)
	if err != nil {
		t.Fatal(err)
	}
	return layer
}

// serve returns the flags of a document that has no errors.
func serve(t testing.TB, text string) *View {
	t.Helper()
	layer, _, err := Compile("f.yaml", []byte(text), Options{Strict: true}, nil)
	if err != nil {
		t.Fatal(err)
	}
	snapshot := Merge(layer)
	if problems := snapshot.Problems(0); problems != nil {
		t.Fatal(problems)
	}
	return snapshot.Select(Selector{})
}

func contextOf(attributes string) Context {
	return Context{Attributes: reread(attributes).Value(), Now: time.Date(2027, 2, 1, 0, 0, 0, 0, time.UTC)}
}

// ask returns an answer as "VARIANT REASON RULE", without what it lacks, or its error code.
func ask(v *View, key, attributes string) string {
	f := v.Lookup(key)
	if f == nil {
		return CodeFlagNotFound
	}
	return describe(v.Evaluate(f, contextOf(attributes)))
}

func describe(a *Answer) string {
	variant := ""
	if a.Variant != nil {
		variant = a.Variant.Name
	}
	return cmp.Or(a.Code, strings.TrimSpace(variant+" "+a.Reason+" "+a.RuleID))
}

func expect(t *testing.T, v *View, key, attributes, want string) {
	t.Helper()
	if got := ask(v, key, attributes); got != want {
		t.Errorf("%s for %s = %s, want %s", key, attributes, got, want)
	}
}

// problemsOf returns all that validation says of a document, a line each.
func problemsOf(text string) string {
	layer, problems, err := Compile("f.yaml", []byte(text), Options{Advise: true}, nil)
	if err != nil {
		return "unusable " + err.Error()
	}
	snapshot := Merge(layer)
	var lines []string
	for _, p := range append(append(problems, snapshot.Problems(0)...), snapshot.Unexportable(0)...) {
		lines = append(lines, p.Severity()+" "+p.Error())
	}
	return strings.Join(lines, "\n")
}

// A history is one source's documents, served one after another.
type history struct {
	t        *testing.T
	layer    *Layer
	snapshot *Snapshot
}

// next serves a document, and returns its flags and the changes that it makes.
func (h *history) next(text string) (*View, string) {
	h.t.Helper()
	old := cmp.Or(h.snapshot, Merge())
	h.layer = mustCompile(h.t, "f.yaml", text, h.layer)
	h.snapshot = MergeAfter(h.snapshot, h.layer)
	return h.snapshot.Select(Selector{}), fmt.Sprint(h.snapshot.Changes(old, Selector{}))
}
