package database

import (
	"context"
	"database/sql"
)

// A queue orders this process's writers, for a database that takes one at a time. Left to itself,
// SQLite has them poll, and a stream of events would starve the write of a flag.
type queue struct {
	// Bulk writers first take a turn among themselves, so a flag waits for at most one of them.
	bulkTurn, turn chan struct{}
}

func newQueue() *queue { return &queue{make(chan struct{}, 1), make(chan struct{}, 1)} }

// enter waits for a turn. The queue may be nil.
func (q *queue) enter(ctx context.Context, bulk bool) (leave func(), err error) {
	var held []chan struct{}
	leave = func() {
		for _, turn := range held {
			<-turn
		}
		held = nil
	}
	if q == nil {
		return leave, nil
	}
	turns := []chan struct{}{q.bulkTurn, q.turn}
	if !bulk {
		turns = turns[1:]
	}
	for _, turn := range turns {
		select {
		case turn <- struct{}{}:
			held = append(held, turn)
		case <-ctx.Done():
			leave()
			return nil, ctx.Err()
		}
	}
	return leave, nil
}

// inBulk runs a transaction that makes no revision, and commits it unless write fails. It must be
// short, since under SQLite the write of a flag waits for it. An error of write is returned as it is.
func (db *DB) inBulk(ctx context.Context, write func(*Tx) error) error {
	tx, err := db.beginWrite(ctx, db.bulk)
	if err != nil {
		return err
	}
	defer tx.End()
	if err := write(tx); err != nil {
		return err
	}
	return db.fault(tx.inner.Commit())
}

func (db *DB) beginWrite(ctx context.Context, pool *sql.DB) (*Tx, error) {
	leave, err := db.writers.enter(ctx, pool == db.bulk)
	if err != nil {
		return nil, db.fault(err)
	}
	tx, err := db.begin(ctx, pool, nil)
	if err != nil {
		leave()
		return nil, err
	}
	tx.leave = leave
	return tx, nil
}
