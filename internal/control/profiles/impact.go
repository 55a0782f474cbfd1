package profiles

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/burgee-flags/burgee/internal/control"
	"github.com/burgee-flags/burgee/internal/document"
	"github.com/burgee-flags/burgee/internal/engine"
)

// impactTime is how long a count may take, with its wait for others.
const impactTime = 20 * time.Second

// An Impact says how many of an app's profiles a draft would give another variant or value.
type Impact struct {
	Contexts int    `json:"contexts"`
	Changed  int    `json:"changed"`
	Moves    []Move `json:"moves"`
	// Partial says that time ran out, so that only the first profiles are counted.
	Partial bool `json:"partial,omitempty"`
}

// A Move is between two variants, where nil is the caller's own default. If they are the same, its value changes.
type Move struct {
	From  *string `json:"from"`
	To    *string `json:"to"`
	Count int     `json:"count"`
}

// A transition is what one profile gets before and after.
type transition struct{ from, to *engine.Variant }

// Impact evaluates a flag and a draft of it for each profile. The draft is refused as a write of it would be.
func (s *Service) Impact(ctx context.Context, q control.Request, draft document.Node) (impact Impact, err error) {
	now, then, err := s.config.Control.Preview(q, draft)
	if err != nil {
		return impact, err
	}
	ctx, cancel := context.WithTimeout(ctx, impactTime)
	defer cancel()
	at, counts := time.Now(), map[transition]int{}
	err = s.scanning.take(ctx, func() error {
		return s.eachContext(ctx, q.App, func(in engine.Context) {
			in.Now = at
			counts[transition{variantOf(now, q.Key, in), variantOf(then, q.Key, in)}]++
			impact.Contexts++
		})
	})
	if impact.Partial = err != nil && ctx.Err() != nil && impact.Contexts > 0; err != nil && !impact.Partial {
		return impact, s.quietly(ctx, err)
	}
	impact.Moves = []Move{}
	for t, count := range counts {
		if t.moves() {
			impact.Moves, impact.Changed = append(impact.Moves, Move{nameOf(t.from), nameOf(t.to), count}), impact.Changed+count
		}
	}
	slices.SortFunc(impact.Moves, func(a, b Move) int {
		return cmp.Or(b.Count-a.Count, compareNames(a.From, b.From), compareNames(a.To, b.To))
	})
	return impact, nil
}

func (s *Service) eachContext(ctx context.Context, app string, visit func(engine.Context)) error {
	contexts := s.contexts()
	for after := ""; ; {
		batch, err := s.batchAfter(ctx, app, after, false)
		if err != nil || len(batch) == 0 {
			return err
		}
		for _, p := range batch {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			visit(contexts.of(p.ID, p.Attributes))
			after = p.ID
		}
	}
}

func variantOf(view *engine.View, key string, in engine.Context) *engine.Variant {
	if flag := view.Lookup(key); flag != nil {
		return view.Evaluate(flag, in).Variant
	}
	return nil
}

func (t transition) moves() bool {
	if t.from == nil || t.to == nil {
		return t.from != t.to
	}
	return t.from.Name != t.to.Name || t.from.Int != t.to.Int || t.from.Value.String() != t.to.Value.String()
}

func nameOf(v *engine.Variant) *string {
	if v == nil {
		return nil
	}
	return &v.Name
}

func compareNames(a, b *string) int {
	return cmp.Compare(*cmp.Or(a, new(string)), *cmp.Or(b, new(string)))
}
