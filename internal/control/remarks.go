package control

import (
	"slices"
	"strings"

	"github.com/burgee-flags/burgee/internal/control/database"
)

// Remarks are what a writer should know of a write that succeeded.
type Remarks struct {
	Warnings []Fault `json:"warnings,omitempty"`
	// Shadows are the flags of other sources that a written flag now wins over.
	Shadows []Shadow `json:"shadows,omitempty"`
	// LeftOut are the affected flags that stock in-process providers don't get.
	LeftOut []LeftOut `json:"leftOut,omitempty"`
}

// A Shadow is a flag of another source.
type Shadow struct {
	Key    string `json:"key"`
	Source string `json:"source"`
}

// LeftOut is a flag that flagd's format can't express.
type LeftOut struct {
	Key string `json:"key"`
	Why string `json:"why"`
}

func (p proposal) remarks(v verdict) Remarks {
	r := Remarks{Warnings: v.warnings}
	for edited, edit := range p.edits {
		if edited.kind != database.Flags || edit.Body == "" {
			continue
		}
		if other := v.then.Shadowed(p.name, edited.name); other != nil {
			r.Shadows = append(r.Shadows, Shadow{other.Key, other.Source})
		}
	}
	slices.SortFunc(r.Shadows, func(a, b Shadow) int { return strings.Compare(a.Key, b.Key) })
	for _, flag := range v.then.LeftOutSince(v.now) {
		r.LeftOut = append(r.LeftOut, LeftOut(flag))
	}
	return r
}
