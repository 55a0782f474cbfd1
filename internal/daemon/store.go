package daemon

import (
	"context"
	"slices"
	"time"

	"github.com/burgee-flags/burgee/internal/engine"
	"github.com/burgee-flags/burgee/pkg/sync"
)

// How long callers are kept waiting for a source's first answer. A file is sure to give one, and so is
// a database. Any other source gets a little longer than the store waits before it serves the cache.
const (
	remoteGrace = 3 * time.Second
	fileGrace   = 30 * time.Second
)

// storeFlags shows the servers a store's snapshots as the engine's.
type storeFlags struct{ *sync.Store }

func (d *daemon) flags() storeFlags { return storeFlags{d.store} }

func (s storeFlags) Snapshot() *engine.Snapshot { return (*engine.Snapshot)(s.Store.Snapshot()) }

// awaitFirstLoad waits until each source has loaded, failed or had its time. Meanwhile connections
// queue at the listeners, so that an early caller gets a late answer instead of a wrong "not found".
func awaitFirstLoad(ctx context.Context, store *sync.Store) {
	start := time.Now()
	pending := func(s sync.Status) bool {
		grace := remoteGrace
		if s.Provider == "file" || s.Provider == "sqlite" || s.Provider == "postgres" {
			grace = fileGrace
		}
		return !s.Ready && s.Failures == 0 && time.Since(start) < grace
	}
	poll := time.NewTicker(20 * time.Millisecond)
	defer poll.Stop()
	// Two looks, because a source's cache is served a moment after its failure shows.
	for settled := 0; settled < 2; {
		select {
		case <-store.Ready():
			return
		case <-ctx.Done():
			return
		case <-poll.C:
			if !slices.ContainsFunc(store.Status(), pending) {
				settled++
			}
		}
	}
}
