package database

import (
	"bytes"
	"context"
	"database/sql"
	"errors"

	"github.com/burgee-flags/burgee/internal/experiment"
)

// ReadTrial calls read with a trial's data as they are at one moment. It holds up no writer.
func (db *DB) ReadTrial(ctx context.Context, app string, trial int64, read func(experiment.Data) error) error {
	tx, err := db.begin(ctx, db.bulk, &sql.TxOptions{ReadOnly: true, Isolation: sql.LevelRepeatableRead})
	if err != nil {
		return err
	}
	defer tx.End()
	return db.fault(read(&trialData{tx: tx.inner, app: app, trial: trial}))
}

type trialData struct {
	tx    *sql.Tx
	app   string
	trial int64
	// counted is about the number of subjects, once they have been asked for.
	counted int64
}

func (d *trialData) Subjects(ctx context.Context, arm int, after, upTo int64) (n int64, err error) {
	err = d.tx.QueryRowContext(ctx, `SELECT count(*) FROM burgee_exposures WHERE trial = $1 AND arm = $2 AND time > $3 AND time <= $4`,
		d.trial, arm, after, upTo).Scan(&n)
	d.counted += n
	return n, err
}

func (d *trialData) Events(ctx context.Context, name string, each func(*experiment.Event)) error {
	query, err := d.eventsQuery(ctx, name)
	if err != nil {
		return err
	}
	rows, err := d.tx.QueryContext(ctx, query, d.app, d.trial, name)
	if err != nil {
		return err
	}
	defer rows.Close()
	var (
		e                 experiment.Event
		subject, previous sql.RawBytes
		arm               int64
		value             sql.NullFloat64
	)
	for fields := []any{&subject, &arm, &e.Exposed, &e.Time, &value, &e.Backend}; rows.Next(); {
		if err := rows.Scan(fields...); err != nil {
			return err
		}
		if e.FirstOfSubject = !bytes.Equal(subject, previous); e.FirstOfSubject {
			previous = append(previous[:0], subject...)
		}
		e.Arm, e.Value, e.HasValue = int(arm), value.Float64, value.Valid
		each(&e)
	}
	return rows.Err()
}

// eventsQuery walks the smaller table, and seeks in the other. SQLite keeps the order of a CROSS JOIN.
func (d *trialData) eventsQuery(ctx context.Context, name string) (string, error) {
	const columns = `SELECT x.subject, x.arm, x.time, e.time, e.value, e.backend FROM `
	const where = ` WHERE x.app = $1 AND x.trial = $2 AND e.app = $1 AND e.name = $3 AND e.subject = x.subject`
	var events int64
	err := d.tx.QueryRowContext(ctx, `SELECT count(*) FROM (SELECT 1 FROM burgee_events WHERE app = $1 AND name = $2 LIMIT $3) AS some_events`,
		d.app, name, d.counted).Scan(&events)
	if events < d.counted {
		return columns + `burgee_events e CROSS JOIN burgee_exposures x` + where + ` ORDER BY e.subject`, err
	}
	return columns + `burgee_exposures x CROSS JOIN burgee_events e` + where + ` ORDER BY x.subject`, err
}

// FinalResults returns what [DB.KeepResults] has stored for a trial, or "".
func (db *DB) FinalResults(ctx context.Context, trial int64) (body string, err error) {
	err = db.bulk.QueryRowContext(ctx, `SELECT body FROM burgee_results WHERE trial = $1`, trial).Scan(&body)
	if errors.Is(err, sql.ErrNoRows) {
		return "", nil
	}
	return body, db.fault(err)
}

// KeepResults stores a trial's results for good, unless some are stored already.
func (db *DB) KeepResults(ctx context.Context, trial int64, body string) error {
	return db.inBulk(ctx, func(tx *Tx) error {
		return db.fault(tx.insert(ctx, `burgee_results (trial, body)`, [][]any{{trial, body}}, `ON CONFLICT (trial) DO NOTHING`))
	})
}
