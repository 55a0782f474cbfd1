package server

import (
	"maps"
	"sync"
	"time"

	"github.com/burgee-flags/burgee/internal/engine"
)

// recentWindow is well above the Node provider's wait between streams, which is 5 s unless configured.
const recentWindow = 3 * time.Minute

// recentChanges remembers which flags were lately changed or deleted, for providers that may have
// cached them while they had no stream.
type recentChanges struct {
	events *eventService

	mu      sync.Mutex
	seen    *engine.Snapshot
	changes map[string]recentChange
}

type recentChange struct {
	kind engine.ChangeKind
	at   time.Time
}

func newRecentChanges(events *eventService) *recentChanges {
	return &recentChanges{events: events, seen: events.Flags.Snapshot(), changes: map[string]recentChange{}}
}

// run keeps the record until stop closes.
func (r *recentChanges) run(stop <-chan struct{}) {
	for {
		changed := r.events.Flags.Changed()
		r.mu.Lock()
		r.catchUp(time.Now())
		r.mu.Unlock()
		select {
		case <-changed:
		case <-stop:
			return
		}
	}
}

// list returns the latest snapshot, and the recent changes that led to it.
func (r *recentChanges) list(now time.Time) (*engine.Snapshot, []engine.Change) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.catchUp(now)
	list := make([]engine.Change, 0, len(r.changes))
	for key, change := range r.changes {
		list = append(list, engine.Change{Key: key, Kind: change.kind})
	}
	return r.seen, list
}

func (r *recentChanges) catchUp(now time.Time) {
	maps.DeleteFunc(r.changes, func(_ string, change recentChange) bool { return now.Sub(change.at) > recentWindow })
	old := r.seen
	var d *diff
	if r.seen, d = r.events.since(old, engine.Selector{}); d == nil {
		return
	}
	before := old.Select(engine.Selector{})
	for _, change := range d.changes {
		// Nobody has cached a flag that is new, as all are when the daemon starts.
		if _, known := r.changes[change.Key]; known || before.Lookup(change.Key) != nil {
			r.changes[change.Key] = recentChange{change.Kind, now}
		}
	}
}
