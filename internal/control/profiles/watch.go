package profiles

import (
	"context"
	"sync"
	"time"
	"unique"

	"github.com/zeebo/xxh3"

	"github.com/burgee-flags/burgee/internal/control/database"
)

// A Watch follows one profile's values. It keeps the profile, so a change to a flag reads nothing
// from the database. Its methods are for one goroutine.
type Watch struct {
	service  *Service
	question Question
	wake     chan struct{}
	alarm    *time.Timer

	// What the last reply was made from, and its hash.
	last  origin
	reply xxh3.Uint128

	mu         sync.Mutex
	attributes unique.Handle[string] // shared by the watches of one profile
	asOf       int64                 // the sequence at which they were read
}

type origin struct {
	fingerprint string
	attributes  unique.Handle[string]
}

// Watch starts following a profile. The caller must close it.
func (s *Service) Watch(ctx context.Context, q Question) (*Watch, error) {
	w := &Watch{service: s, question: q, wake: make(chan struct{}, 1), attributes: unique.Make("")}
	w.alarm = time.AfterFunc(time.Hour, func() { signal(w.wake) })
	s.watchers.add(w) // first, so that no write falls between the read and the watching
	reading, err := s.readLatest(ctx, q)
	if err != nil {
		w.Close()
		return nil, err
	}
	w.update(reading)
	return w, nil
}

// Close ends the watch.
func (w *Watch) Close() {
	w.alarm.Stop()
	w.service.watchers.remove(w)
}

func (w *Watch) mark() database.Mark { return database.MarkOf(w.question.App, w.question.ID) }

func (w *Watch) update(reading database.Reading) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if reading.Sequence < w.asOf {
		return
	}
	w.asOf = reading.Sequence
	if read := unique.Make(reading.Found[w.question.ID].Attributes); read != w.attributes {
		w.attributes = read
		signal(w.wake)
	}
}

// Next returns what [Service.Resolve] would, or nil if it is the same as last time. There may be
// another once either channel is ready.
func (w *Watch) Next(ctx context.Context) (reply []byte, flags, other <-chan struct{}) {
	s := w.service
	flags = s.config.Flags.Changed()
	_ = s.rendering.take(ctx, func() error { // It fails only once the caller has left.
		t := s.target(w.question.App)
		w.setAlarm(t)
		w.mu.Lock()
		now := origin{t.fingerprint, w.attributes}
		w.mu.Unlock()
		if now != w.last || t.readsClock {
			w.last, reply = now, s.render(t.view, w.question, now.attributes.Value())
		}
		return nil
	})
	if hash := xxh3.Hash128(reply); reply != nil && hash != w.reply {
		w.reply = hash
		return reply, flags, w.wake
	}
	return nil, flags, w.wake
}

func (w *Watch) setAlarm(t *target) {
	switch {
	case t.readsClock:
		w.alarm.Reset(time.Until(time.Now().Truncate(time.Second).Add(time.Second)))
	case t.until.IsZero():
		w.alarm.Stop()
	default:
		w.alarm.Reset(min(time.Until(t.until), time.Minute)) // the clock may be set meanwhile
	}
}
