// Package adopt puts a document that names no flag set into an app's.
//
// The name goes into the document before it is compiled, so that its flags replace, and can ask
// about, the app's flags from other sources.
package adopt

import (
	"context"
	"log/slog"
	"strings"

	"github.com/burgee-flags/burgee/internal/document"
	"github.com/burgee-flags/burgee/internal/redact"
	"github.com/burgee-flags/burgee/internal/value"
	"github.com/burgee-flags/burgee/pkg/sync"
)

const setKey = "flagSetId"

// An App adopts documents.
type App struct {
	Name   string
	Logger *slog.Logger
}

// Document returns data with the app's name in its metadata. It returns data itself if that names
// a flag set anywhere, or is unusable, which is for the compiler to say.
func (a App) Document(name string, data []byte) []byte {
	if a.Name == "" {
		return data
	}
	var report document.Report
	root, err := document.Parse(name, data, document.DefaultMaxSize, &report)
	if err != nil || field(root, "flags").Kind() < value.KindList || contains(root, namesSet) {
		return data
	}
	metadata := field(root, "metadata")
	if !metadata.IsNull() && (metadata.Kind() != value.KindObject || metadata.Get("$ref").Exists()) {
		return data
	}
	for _, p := range report.Problems { // They are about the file's form, which the compiler won't see.
		a.Logger.Warn(p.Message, "source", redact.Name(name), "line", p.Line)
	}
	return withLabel(root, metadata, a.Name)
}

// field finds a document's field as the compiler does, whatever its case.
func field(root document.Node, name string) document.Node {
	if exact := root.Get(name); exact.Exists() {
		return exact
	}
	for key, member := range root.Members() {
		if strings.EqualFold(key.Text(), name) {
			return member
		}
	}
	return document.Node{}
}

// namesSet is asked of every member, because a flag's metadata may come through a $ref.
func namesSet(key, _ document.Node) bool { return strings.EqualFold(key.Text(), setKey) }

// contains reports whether a member or item at any depth matches. An item has no key.
func contains(n document.Node, matches func(key, member document.Node) bool) bool {
	for key, member := range n.Members() {
		if matches(key, member) || contains(member, matches) {
			return true
		}
	}
	for _, item := range n.Items() {
		if matches(document.Node{}, item) || contains(item, matches) {
			return true
		}
	}
	return false
}

// Source returns a source whose documents the app adopts. A daemon's are left alone: its flags
// outside any set are another app's.
func (a App) Source(inner sync.Source) sync.Source {
	if a.Name == "" || inner.Info().Provider == "grpc" {
		return inner
	}
	return source{inner, a}
}

type source struct {
	sync.Source
	app App
}

// Info has the app in its selector, so that apps which share a cache folder don't share a file in it.
func (s source) Info() sync.Info {
	info := s.Source.Info()
	info.Selector = strings.TrimSpace(info.Selector + " " + setKey + "=" + s.app.Name)
	return info
}

func (s source) Run(ctx context.Context, to sync.Sink) { s.Source.Run(ctx, sink{to, s}) }

type sink struct {
	sync.Sink
	from source
}

func (s sink) Publish(update sync.Update) error {
	update.Data = s.from.app.Document(s.from.Info().Name, update.Data)
	return s.Sink.Publish(update)
}
