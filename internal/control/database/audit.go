package database

import (
	"context"
	"fmt"
	"math"
)

const auditColumns = `revision, part, time, actor, actor_id, action, app, kind, name, body_before, body_after, fractional`

// An Entry records one change to one record.
type Entry struct {
	Place
	Time          int64
	Actor         Actor
	Action        string
	App           string
	Kind          Kind
	Name          string
	Before, After string // JSON, or empty if the record wasn't there
	Fractional    string
}

// A Place orders entries.
type Place struct{ Revision, Part int64 }

// An AuditQuery picks entries. Its empty fields pick all.
type AuditQuery struct {
	App                 *string
	Kind, NotKind       Kind
	Name, Action, Actor string
	Revision            int64
	// OlderThan continues from the last entry of a page.
	OlderThan Place
	Limit     int // required
}

// maxPageBytes ends a page of large entries early.
const maxPageBytes = 8 << 20

// Audit returns a page of entries, newest first, and whether there are more.
func (db *DB) Audit(ctx context.Context, q AuditQuery) (page []Entry, more bool, err error) {
	query, args := q.statement()
	rows, err := db.pool.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, false, db.fault(err)
	}
	defer rows.Close()
	for size := 0; rows.Next(); {
		if len(page) == q.Limit || size > maxPageBytes {
			return page, true, nil
		}
		var e Entry
		err := rows.Scan(&e.Revision, &e.Part, &e.Time, &e.Actor.Name, &e.Actor.ID, &e.Action, &e.App, &e.Kind, &e.Name, &e.Before, &e.After, &e.Fractional)
		if err != nil {
			return nil, false, db.fault(err)
		}
		page, size = append(page, e), size+len(e.Before)+len(e.After)
	}
	return page, false, db.fault(rows.Err())
}

func (q AuditQuery) statement() (query string, args []any) {
	if q.OlderThan == (Place{}) {
		q.OlderThan.Revision = math.MaxInt64
	}
	query = `SELECT ` + auditColumns + ` FROM burgee_audit WHERE (revision, part) < ($1, $2)`
	args = []any{q.OlderThan.Revision, q.OlderThan.Part}
	where := func(given bool, test string, arg any) {
		if given {
			args = append(args, arg)
			query += fmt.Sprintf(" AND %s $%d", test, len(args))
		}
	}
	if q.App != nil {
		where(true, "app =", *q.App)
	}
	where(q.Kind != "", "kind =", string(q.Kind))
	where(q.NotKind != "", "kind <>", string(q.NotKind))
	where(q.Name != "", "name =", q.Name)
	where(q.Action != "", "action =", q.Action)
	where(q.Actor != "", "actor =", q.Actor)
	where(q.Revision != 0, "revision =", q.Revision)
	return query + fmt.Sprintf(" ORDER BY revision DESC, part DESC LIMIT %d", q.Limit+1), args
}
