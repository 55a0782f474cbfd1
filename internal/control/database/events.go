package database

import (
	"cmp"
	"context"
	"slices"
	"strings"
)

// An Event is something that a subject did. Its name, subject and id identify it.
type Event struct {
	Name, Subject, ID string
	Time              int64
	Value             *float64
	Backend           bool // no client key sent it
}

// An Exposure puts a subject in one arm of a trial: an experiment, or one step of a rollout.
type Exposure struct {
	Trial   int64
	Subject string
	Arm     int
	Time    int64
}

// StoreEvents stores all or nothing, and reorders both lists. Of a subject's exposures to a trial
// the earliest stays. Of events with one identity the first stays, unless only a later one is a
// backend's: otherwise a client could keep it from a guard.
func (db *DB) StoreEvents(ctx context.Context, app string, events []Event, exposures []Exposure) error {
	eventRows := inKeyOrder(events, func(a, b Event) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.Subject, b.Subject), strings.Compare(a.ID, b.ID))
	}, func(e Event) []any { return []any{app, e.Name, e.Subject, e.ID, e.Time, e.Value, e.Backend} })

	slices.SortStableFunc(exposures, func(a, b Exposure) int { return cmp.Compare(a.Time, b.Time) })
	exposureRows := inKeyOrder(exposures, func(a, b Exposure) int {
		return cmp.Or(cmp.Compare(a.Trial, b.Trial), strings.Compare(a.Subject, b.Subject))
	}, func(x Exposure) []any { return []any{app, x.Trial, x.Subject, x.Arm, x.Time} })

	return db.inBulk(ctx, func(tx *Tx) error {
		err := tx.insert(ctx, `burgee_events (app, name, subject, id, time, value, backend)`, eventRows,
			`ON CONFLICT (app, name, subject, id) DO UPDATE SET time = excluded.time, value = excluded.value, backend = excluded.backend
				WHERE excluded.backend AND NOT burgee_events.backend`)
		if err == nil {
			err = tx.insert(ctx, `burgee_exposures (app, trial, subject, arm, time)`, exposureRows,
				`ON CONFLICT (app, trial, subject) DO UPDATE SET arm = excluded.arm, time = excluded.time
					WHERE excluded.time < burgee_exposures.time`)
		}
		return db.fault(err)
	})
}

// inKeyOrder returns a row for the first item of each key. Writers that lock rows in one order can't deadlock.
func inKeyOrder[T any](items []T, compare func(a, b T) int, row func(T) []any) (rows [][]any) {
	slices.SortStableFunc(items, compare)
	for i, item := range items {
		if i == 0 || compare(items[i-1], item) != 0 {
			rows = append(rows, row(item))
		}
	}
	return rows
}
