package engine

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/burgee-flags/burgee/internal/document"
	"github.com/burgee-flags/burgee/internal/logic"
	"github.com/burgee-flags/burgee/internal/redact"
	"github.com/burgee-flags/burgee/internal/rules"
	"github.com/burgee-flags/burgee/internal/spelling"
	"github.com/burgee-flags/burgee/internal/value"
)

// Options say how documents are compiled. They must be the same for a layer and its previous one.
type Options struct {
	// Fractional is the generation of flags that don't name one.
	Fractional logic.Generation
	// Strict refuses a document that has an invalid flag.
	Strict bool
	// MaxDocumentSize is in bytes. If zero, it is document.DefaultMaxSize.
	MaxDocumentSize int64
	// Customs are the conditions that rules may name.
	Customs map[string]rules.Custom
	// Advise adds warnings about what is untidy rather than doubtful, such as an unused segment.
	Advise bool
}

func (o Options) maxSize() int64 { return cmp.Or(o.MaxDocumentSize, document.DefaultMaxSize) }

// Compile compiles a source's document. An invalid flag keeps its version from previous, which may
// be nil, and unchanged flags are taken from there. Two calls must not share a previous layer at once.
//
// An error is a [*Problem], and means that the document is unusable. The result keeps nothing of data.
func Compile(source string, data []byte, options Options, previous *Layer) (*Layer, []Problem, error) {
	if isTOML(source, data, options) {
		return compileTOML(source, data, options, previous)
	}
	var report document.Report
	root, err := document.Parse(source, data, options.maxSize(), &report)
	if err != nil {
		return nil, nil, unusable(source, err)
	}
	c := &compiler{
		options: options, previous: previous, texts: map[string]string{}, variants: map[string]*variants{},
		layer: &Layer{name: source, shown: redact.Name(source), sets: map[string]bool{}, definitions: map[digest]*definition{}},
	}
	c.report("", "", report.Problems)
	if root.Get(nativeKey).Exists() {
		err = c.native(root)
	} else {
		err = c.document(root, origin{generation: options.Fractional})
	}
	if err != nil {
		return nil, nil, unusable(source, err)
	}
	c.finish()
	if first := FirstError(c.problems); first != nil && options.Strict {
		return nil, c.problems, first
	}
	return c.layer, c.problems, nil
}

func unusable(source string, err error) error {
	problem, ok := errors.AsType[*document.Problem](err)
	if !ok {
		problem = &document.Problem{Message: err.Error()}
	}
	return &Problem{Source: redact.Name(source), Problem: *problem}
}

// A compiler makes one layer.
type compiler struct {
	options  Options
	previous *Layer
	layer    *Layer
	problems []Problem

	texts         map[string]string
	variants      map[string]*variants // by their JSON
	scratch       []byte
	flagCompiler  flagCompiler
	frame         logic.Frame
	expanded      int64
	previousByKey map[string]*entry

	// The rest belongs to the document being read. The native form holds several.
	origin
	metadata    document.Node
	inherited   string // metadata as written, and as merged into a flag that has none of its own
	merged      string
	definitions *definitions
	logic       *logic.Compiler
	rules       *rules.Compiler
}

// origin is what the native form says about a document's flags.
type origin struct {
	generation   logic.Generation
	hidden, kept bool
}

func (c *compiler) report(subject, key string, problems []document.Problem) {
	for _, p := range problems {
		if subject != "" {
			p.Message = subject + ": " + p.Message
		}
		c.problems = append(c.problems, Problem{c.layer.shown, key, p})
	}
}

// The fields of a document.
const (
	flagsField = iota
	evaluatorsField
	segmentsField
	documentMetadataField
	schemaField
)

var documentFields = []string{"flags", "$evaluators", "segments", "metadata", "$schema"}

func (c *compiler) document(root document.Node, from origin) error {
	var report document.Report
	defer func() { c.report("", "", report.Problems) }()
	if root.Kind() != value.KindObject {
		return document.Errorf(root.Position(), `a flag document is an object with "flags", not %s`, root.Kind())
	}
	var fields [schemaField + 1]document.Node
	for key := range readFields(root, documentFields, fields[:], &report) {
		if !holdsAnchors(key.Text()) {
			report.Warnf(key, "unknown field %q is ignored%s", document.Shorten(key.Text()), spelling.Hint(key.Text(), slices.Values(documentFields)))
		}
	}
	flags := fields[flagsField]
	if flags.Kind() < value.KindList {
		return noFlags(root, flags)
	}
	c.origin = from
	c.open(fields[evaluatorsField], fields[segmentsField], &report)
	c.inherit(fields[documentMetadataField], &report)
	if i := slices.IndexFunc(report.Problems, func(p document.Problem) bool { return !p.Warning }); i >= 0 {
		return &report.Problems[i]
	}
	c.layer.entries = slices.Grow(c.layer.entries, flags.Len())
	if flags.Kind() == value.KindObject {
		c.flagsByKey(flags)
	} else {
		c.flagsInList(flags, &report)
	}
	c.checkRemaining()
	return nil
}

// holdsAnchors reports whether a field's name is of the sort under which people keep YAML anchors or notes.
func holdsAnchors(field string) bool {
	return strings.HasPrefix(field, "x-") || strings.HasPrefix(field, ".") || strings.HasPrefix(field, "_") || field == "$comment"
}

func noFlags(root, flags document.Node) error {
	if !flags.Exists() {
		return document.Errorf(root.Position(), `the document has no "flags"; to serve none, write "flags": {}`)
	}
	return document.Errorf(flags.Position(), `"flags" is %s, and must be an object or a list; is the document cut off? To serve none, write "flags": {}`, flags.Kind())
}

// open starts on a document's shared definitions.
func (c *compiler) open(evaluators, segments document.Node, report *document.Report) {
	c.definitions = &definitions{slots: map[name]*slot{}, kept: c.layer.definitions}
	if c.previous != nil {
		c.definitions.previous = c.previous.definitions
	}
	for i, members := range []document.Node{evaluators, segments} {
		if !members.IsNull() && members.Kind() != value.KindObject {
			report.Warnf(members, "%q is ignored, because it is %s and not an object of names", documentFields[evaluatorsField+i], members.Kind())
		}
		c.definitions.declare(members, i == 1)
	}
	c.logic = logic.NewCompiler(c)
	c.rules = &rules.Compiler{Segment: c.segment, Customs: c.options.Customs}
	if c.options.Advise {
		c.rules.Now = time.Now()
	}
}

// inherit reads a document's metadata. A fault there could move every flag to another set, so it spoils the document.
func (c *compiler) inherit(written document.Node, report *document.Report) {
	c.metadata, c.inherited = c.Data(written, report), ""
	if !c.metadata.IsNull() && c.metadata.Kind() != value.KindObject {
		report.Errorf(written, `"metadata" must be an object, not %s`, c.metadata.Describe())
	}
	report.Add(c.metadata.Flaw())
	warnOfMetadata(c.metadata, report)
	if c.merged = mergeMetadata(c.metadata); c.metadata.Len() > 0 {
		c.inherited = string(c.metadata.AppendJSON(nil))
	}
	if set := setOf(document.Node{}, c.metadata); set != "" {
		c.layer.sets[intern(c.texts, set)] = true
	}
}

func (c *compiler) flagsByKey(flags document.Node) {
	var repeats map[string][]written
	if flags.RepeatedKey().Exists() {
		repeats = make(map[string][]written, flags.Len())
		for key, body := range flags.Members() {
			repeats[key.Text()] = append(repeats[key.Text()], written{key, body})
		}
	}
	for key, body := range flags.Members() {
		switch all := repeats[key.Text()]; {
		case len(all) <= 1:
			c.add(written{key, body})
		case all[0].key == key:
			c.add(all[0], all[1:]...)
		}
	}
}

func (c *compiler) flagsInList(flags document.Node, report *document.Report) {
	for _, body := range flags.Items() {
		if key := field(body, "key"); key.IsScalar() {
			c.add(written{key, body})
		} else {
			report.Warnf(body, `this flag is not served, because it has no "key"; give it one`)
		}
	}
}

// finish puts the entries in order. Of two with one identity, which only a list can hold, the later wins.
func (c *compiler) finish() {
	entries := c.layer.entries
	slices.SortFunc(entries, func(a, b entry) int {
		if order := byIdentity(a, b); order != 0 {
			return order
		}
		return cmp.Or(cmp.Compare(b.at.Line, a.at.Line), cmp.Compare(b.at.Column, a.at.Column))
	})
	c.layer.entries = slices.CompactFunc(entries, func(loser, winner entry) bool {
		if byIdentity(loser, winner) != 0 {
			return false
		}
		c.problems = append(c.problems, flagProblem(c.layer.shown, loser.flag.Key, loser.at, true,
			"it is replaced by a later flag with the same key and flag set; remove one"))
		return true
	})
	SortProblems(c.problems)
}
