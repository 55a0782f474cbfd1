package adopt

import (
	"strconv"

	"github.com/burgee-flags/burgee/internal/document"
	"github.com/burgee-flags/burgee/internal/value"
)

// A writer writes a document as JSON with a label in its metadata. Each part stays on its line, and
// as near its column as the added quotes allow, so that a fault is reported where its author wrote it.
type writer struct {
	root, metadata document.Node
	label          string
	// asYAML is for a document with a number that JSON spells otherwise. 010 may be a variant's name or a salt.
	asYAML bool

	text            []byte
	line, lineStart int
}

func withLabel(root, metadata document.Node, app string) []byte {
	w := writer{line: 1, root: root, metadata: metadata, asYAML: contains(root, isRespelled)}
	if w.label = w.quoted(setKey) + ":" + w.quoted(app); w.asYAML {
		w.add("--- ")
	}
	w.write(root)
	return w.text
}

func isRespelled(_, n document.Node) bool {
	return n.Kind() == value.KindNumber && string(n.AppendJSON(nil)) != n.Text()
}

func (w *writer) quoted(text string) string {
	if w.asYAML {
		return strconv.QuoteToASCII(text) // YAML has all of Go's escapes, and forbids some characters that JSON allows.
	}
	return string(value.AppendQuoted(nil, text))
}

func (w *writer) write(n document.Node) {
	w.moveTo(n.Position())
	switch {
	case n == w.metadata && n.Len() == 0:
		w.add("{" + w.label + "}")
	case n.Kind() == value.KindObject:
		w.object(n)
	case n.Kind() == value.KindList:
		w.add("[")
		for i, item := range n.Items() {
			if i > 0 {
				w.add(",")
			}
			w.write(item)
		}
		w.add("]")
	case n.Kind() == value.KindString:
		w.add(w.quoted(n.Text()))
	case n.IsNull():
		w.add("null")
	default:
		w.add(n.Text())
	}
}

func (w *writer) object(n document.Node) {
	w.add("{")
	separator := ""
	for key, member := range n.Members() {
		w.add(separator)
		w.moveTo(key.Position())
		w.add(w.quoted(key.Text()) + ":")
		w.write(member)
		separator = ","
	}
	if n == w.metadata {
		w.add("," + w.label)
	} else if n == w.root && !w.metadata.Exists() {
		w.add(`,"metadata":{` + w.label + "}")
	}
	w.add("}")
}

func (w *writer) add(text string) { w.text = append(w.text, text...) }

// moveTo only goes forward: what a YAML alias repeats has its anchor's place.
func (w *writer) moveTo(at document.Position) {
	for ; w.line < at.Line; w.line++ {
		w.add("\n")
		w.lineStart = len(w.text)
	}
	for w.line == at.Line && len(w.text)-w.lineStart < at.Column-1 {
		w.add(" ")
	}
}
