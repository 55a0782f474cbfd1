package database

import (
	"context"
	"database/sql"
	"slices"
	"strconv"
	"strings"
)

// profilesAtOnce is small because SQLite's driver takes quadratic time to bind a statement's arguments.
const profilesAtOnce = 40

// runForAll runs a statement for every profile of a batch. The rest of the line after VALUES is
// repeated: each ? in it is an argument that appendArgs gives, and each $n is one of common.
func (tx *profileTx) runForAll(ctx context.Context, template string, common []any, batch []Profile, appendArgs func([]any, *Profile) []any) (affected int64, err error) {
	var prepared *sql.Stmt
	// SQLite takes as long to parse a statement as to run it. PostgreSQL's driver keeps them by itself.
	if _, ok := tx.db.dialect.(sqlite); ok && len(batch) > profilesAtOnce {
		if prepared, err = tx.inner.PrepareContext(ctx, repeatRow(template, len(common), profilesAtOnce)); err != nil {
			return 0, tx.db.fault(err)
		}
		defer prepared.Close()
	}
	args := slices.Clone(common)
	for some := range slices.Chunk(batch, profilesAtOnce) {
		args = args[:len(common)]
		for i := range some {
			args = appendArgs(args, &some[i])
		}
		var n int64
		if prepared != nil && len(some) == profilesAtOnce {
			n, err = tx.affected(prepared.ExecContext(ctx, args...))
		} else {
			n, err = tx.run(ctx, repeatRow(template, len(common), len(some)), args...)
		}
		if affected += n; err != nil {
			return 0, err
		}
	}
	return affected, nil
}

// repeatRow numbers the rows' arguments on from those that are taken.
func repeatRow(template string, taken, rows int) string {
	head, rest, _ := strings.Cut(template, "VALUES ")
	row, tail, _ := strings.Cut(rest, "\n")
	text := []byte(head + "VALUES ")
	for range rows {
		for _, c := range []byte(row + ",") {
			if c != '?' {
				text = append(text, c)
				continue
			}
			taken++
			text = strconv.AppendInt(append(text, '$'), int64(taken), 10)
		}
	}
	return string(text[:len(text)-1]) + tail
}

func (tx *profileTx) run(ctx context.Context, statement string, args ...any) (affected int64, err error) {
	return tx.affected(tx.inner.ExecContext(ctx, statement, args...))
}

func (tx *profileTx) affected(result sql.Result, err error) (rows int64, _ error) {
	if err == nil {
		rows, err = result.RowsAffected()
	}
	return rows, tx.db.fault(err)
}
