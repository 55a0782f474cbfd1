package database

import (
	"context"
	"database/sql"
	"strconv"
	"strings"
	"time"
)

// A Tx is a transaction. The caller must End it.
type Tx struct {
	// Head is the state that it started from.
	Head  Head
	db    *DB
	inner *sql.Tx
	leave func() // gives up its turn
}

// Begin starts a write. Until it ends, no other process can write.
func (db *DB) Begin(ctx context.Context) (*Tx, error) {
	tx, err := db.beginWrite(ctx, db.pool)
	if err != nil {
		return nil, err
	}
	return tx.withHead(ctx, db.dialect.lockHead())
}

func (db *DB) begin(ctx context.Context, pool *sql.DB, options *sql.TxOptions) (*Tx, error) {
	inner, err := pool.BeginTx(ctx, options)
	// After the server restarts, each idle connection fails once.
	for try := 0; err != nil && try < maxIdle; try++ {
		inner, err = pool.BeginTx(ctx, options)
	}
	if err != nil {
		return nil, db.fault(err)
	}
	return &Tx{db: db, inner: inner, leave: func() {}}, nil
}

// withHead reads the transaction's head, or else ends it.
func (tx *Tx) withHead(ctx context.Context, query string) (*Tx, error) {
	if err := tx.inner.QueryRowContext(ctx, query).Scan(&tx.Head.Revision, &tx.Head.Time); err != nil {
		tx.End()
		return nil, tx.db.fault(err)
	}
	return tx, nil
}

// End undoes the transaction, unless it is committed.
func (tx *Tx) End() {
	_ = tx.inner.Rollback()
	tx.leave()
}

// An Actor is who makes a change.
type Actor struct{ Name, ID string }

// A Write is one revision. Commit fills in its revision, time and actor.
type Write struct {
	Items []Item
	Keys  []Key
	Audit []Entry // at least one
}

// Commit stores a write. After an error it may still have been stored, and then shows in [DB.Since].
func (tx *Tx) Commit(ctx context.Context, actor Actor, w Write) (Changes, error) {
	head := Head{tx.Head.Revision + 1, time.Now().UnixMicro()}
	var items, keys, audit [][]any
	for n := range w.Items {
		i := &w.Items[n]
		i.Head = head
		items = append(items, []any{i.App, string(i.Kind), i.Name, i.Body, i.Fractional, i.Revision, i.Time})
	}
	for n := range w.Keys {
		k := &w.Keys[n]
		k.Revision = head.Revision
		keys = append(keys, []any{k.ID, k.Name, k.Role, k.App, k.Hash, k.Created, k.Revision})
	}
	for part, e := range w.Audit {
		audit = append(audit, []any{
			head.Revision, part, head.Time, actor.Name, actor.ID, e.Action, e.App, string(e.Kind), e.Name, e.Before, e.After, e.Fractional,
		})
	}
	err := tx.insert(ctx, `burgee_items (app, kind, name, body, fractional, revision, time)`, items,
		`ON CONFLICT (app, kind, name) DO UPDATE
			SET body = excluded.body, fractional = excluded.fractional, revision = excluded.revision, time = excluded.time`)
	if err == nil {
		err = tx.insert(ctx, `burgee_keys (id, name, role, app, hash, created, revision)`, keys,
			`ON CONFLICT (id) DO UPDATE SET name = excluded.name, role = excluded.role, hash = excluded.hash, revision = excluded.revision`)
	}
	if err == nil {
		err = tx.insert(ctx, `burgee_audit (`+auditColumns+`)`, audit, "")
	}
	if err == nil {
		_, err = tx.inner.ExecContext(ctx, tx.db.dialect.moveHead(), head.Revision, head.Time)
	}
	if err == nil {
		err = tx.inner.Commit()
	}
	return Changes{Head: head, Items: w.Items, Keys: w.Keys}, tx.db.fault(err)
}

// insert adds rows to a table, which is given with its columns.
func (tx *Tx) insert(ctx context.Context, table string, rows [][]any, onConflict string) error {
	if len(rows) == 0 {
		return nil
	}
	return tx.db.dialect.insert(ctx, tx.inner, rows, func(count int) string {
		tuples, width := make([]string, count), len(rows[0])
		for i := range tuples {
			tuples[i] = "(" + placeholders(1+i*width, width) + ")"
		}
		return "INSERT INTO " + table + " VALUES " + strings.Join(tuples, ", ") + " " + onConflict
	})
}

func placeholders(first, count int) string {
	all := make([]string, count)
	for i := range all {
		all[i] = "$" + strconv.Itoa(first+i)
	}
	return strings.Join(all, ", ")
}
