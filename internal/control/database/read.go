package database

import (
	"context"
	"database/sql"
	"errors"
)

// A Head names a state of the database. The time tells apart two histories that have the same
// revision, as after a backup is restored.
type Head struct {
	Revision int64
	Time     int64 // in microseconds, like all times here
}

// Kind is the type of a record, and the first word of the actions on it.
type Kind string

// The kinds. The first four are parts of an app's document.
const (
	Flags      Kind = "flags"
	Segments   Kind = "segments"
	Evaluators Kind = "evaluators"
	Metadata   Kind = "metadata"
	Keys       Kind = "keys"

	Experiments Kind = "experiments"
	Rollouts    Kind = "rollouts"
)

// An Item is one part of an app's document, or an experiment or rollout.
type Item struct {
	App        string
	Kind       Kind
	Name       string
	Body       string // JSON; empty if it was deleted
	Fractional string // a flag's generation
	Head              // of its last change
}

// A Key is an API key.
type Key struct {
	ID, Name, Role, App string
	Hash                string // empty if it was revoked
	Created, Revision   int64
}

// Changes lead from one head to another.
type Changes struct {
	Head
	// Whole says that these are all the records, and replace what the reader had.
	Whole bool
	Items []Item
	Keys  []Key
}

const selectHead = `SELECT revision, time FROM burgee_head`

// Head returns the latest state's name.
func (db *DB) Head(ctx context.Context) (head Head, err error) {
	err = db.pool.QueryRowContext(ctx, selectHead).Scan(&head.Revision, &head.Time)
	return head, db.fault(err)
}

// Since returns what has changed since a state. Since the zero Head, that is everything.
func (db *DB) Since(ctx context.Context, known Head) (Changes, error) {
	tx, err := db.begin(ctx, db.pool, &sql.TxOptions{ReadOnly: true, Isolation: sql.LevelRepeatableRead})
	if err == nil {
		tx, err = tx.withHead(ctx, selectHead)
	}
	if err != nil {
		return Changes{}, err
	}
	defer tx.End()
	return tx.Since(ctx, known)
}

// Since is [DB.Since] within a transaction.
func (tx *Tx) Since(ctx context.Context, known Head) (changes Changes, err error) {
	changes = Changes{Head: tx.Head, Whole: known == Head{}}
	if known == tx.Head {
		return changes, nil
	}
	if !changes.Whole {
		var time int64
		err := tx.inner.QueryRowContext(ctx, `SELECT time FROM burgee_audit WHERE revision = $1 AND part = 0`, known.Revision).Scan(&time)
		if err != nil && !errors.Is(err, sql.ErrNoRows) {
			return Changes{}, tx.db.fault(err)
		}
		if time != known.Time {
			changes.Whole, known = true, Head{}
		}
	}
	changes.Items, err = collect(ctx, tx.inner, func(i *Item) []any {
		return []any{&i.App, &i.Kind, &i.Name, &i.Body, &i.Fractional, &i.Revision, &i.Time}
	}, `SELECT app, kind, name, body, fractional, revision, time FROM burgee_items WHERE revision > $1`, known.Revision)
	if err == nil {
		changes.Keys, err = collect(ctx, tx.inner, func(k *Key) []any {
			return []any{&k.ID, &k.Name, &k.Role, &k.App, &k.Hash, &k.Created, &k.Revision}
		}, `SELECT id, name, role, app, hash, created, revision FROM burgee_keys WHERE revision > $1`, known.Revision)
	}
	return changes, tx.db.fault(err)
}

func collect[T any](ctx context.Context, tx *sql.Tx, fields func(*T) []any, query string, args ...any) (all []T, err error) {
	rows, err := tx.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var row T
		if err := rows.Scan(fields(&row)...); err != nil {
			return nil, err
		}
		all = append(all, row)
	}
	return all, rows.Err()
}

const selectHadKey = `SELECT EXISTS (SELECT 1 FROM burgee_keys WHERE role = $1 AND app = '')`

// HadKey reports whether there is a key of a role for every app, even a revoked one.
func (db *DB) HadKey(ctx context.Context, role string) (had bool, err error) {
	err = db.pool.QueryRowContext(ctx, selectHadKey, role).Scan(&had)
	return had, db.fault(err)
}

// HadKey is [DB.HadKey] within a transaction.
func (tx *Tx) HadKey(ctx context.Context, role string) (had bool, err error) {
	err = tx.inner.QueryRowContext(ctx, selectHadKey, role).Scan(&had)
	return had, tx.db.fault(err)
}
