package sync

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/burgee-flags/burgee/internal/engine"
	"github.com/burgee-flags/burgee/pkg/eval"
)

// Config configures a [Store].
type Config struct {
	// Sources supply the flags. Later ones win, flag by flag.
	Sources []Source
	// Options apply to every source, except that DefaultSet doesn't to a gRPC source.
	Options eval.Options
	// CacheDir, if set, is a folder that keeps each source's last good layer for the next start.
	CacheDir string
	// Logger gets each fault once. If nil, nothing is logged.
	Logger *slog.Logger
	// WarnOfLeftOut logs the flags that stock in-process providers would not get.
	WarnOfLeftOut bool
	// OnReload, if set, is called after each new document is served or refused.
	OnReload func(Reload)
}

// A Reload is one attempt to serve a new document.
type Reload struct {
	Source     Info // with credentials removed
	Start, End time.Time
	Err        error // why it was refused
}

// A Store keeps each source's last good layer, and serves their merge. It is safe for concurrent use.
type Store struct {
	config  Config
	feeds   []*feed
	current atomic.Pointer[served]
	ready   chan struct{}

	// mu orders merges, and guards the rest and the feeds' layers and statuses.
	mu               sync.Mutex
	isReady          bool
	toldOfGeneration bool
}

type served struct {
	snapshot *engine.Snapshot
	replaced chan struct{}
}

// NewStore returns a store that serves no flags until [Store.Run] is called.
func NewStore(config Config) (*Store, error) {
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	config.Options.MaxDocumentSize = cmp.Or(config.Options.MaxDocumentSize, eval.DefaultMaxDocumentSize)
	s := &Store{config: config, ready: make(chan struct{})}
	s.current.Store(&served{engine.Merge(), make(chan struct{})})
	for i, source := range config.Sources {
		s.feeds = append(s.feeds, newFeed(s, i, source))
	}
	if config.CacheDir != "" {
		if err := openCaches(config.CacheDir, s.feeds); err != nil {
			return nil, err
		}
	}
	s.updateReadiness()
	return s, nil
}

// Run runs the sources until ctx ends. Nothing that it started outlives it. Call it once.
func (s *Store) Run(ctx context.Context) {
	var running sync.WaitGroup
	for _, f := range s.feeds {
		running.Go(func() { f.run(ctx) })
	}
	running.Wait()
}

// Snapshot returns the flags as they are now. It takes no lock.
func (s *Store) Snapshot() *eval.Snapshot { return (*eval.Snapshot)(s.current.Load().snapshot) }

// Changed returns a channel that is closed when the next snapshot is served. To miss none, call it
// before [Store.Snapshot].
func (s *Store) Changed() <-chan struct{} { return s.current.Load().replaced }

// Ready returns a channel that is closed once every source has a layer that is being served.
func (s *Store) Ready() <-chan struct{} { return s.ready }

// merge returns the snapshot in which one feed has another layer, and whether all feeds then have one.
func (s *Store) merge(changed *feed, layer *engine.Layer) (snapshot *engine.Snapshot, complete bool) {
	layers, complete := make([]*engine.Layer, len(s.feeds)), true
	for i, f := range s.feeds {
		if layers[i] = f.layer; f == changed {
			layers[i] = layer
		}
		complete = complete && layers[i] != nil
	}
	return engine.MergeAfter(s.current.Load().snapshot, layers...), complete
}

// serve makes a merge current.
func (s *Store) serve(snapshot *engine.Snapshot, complete bool) {
	old := s.current.Swap(&served{snapshot, make(chan struct{})})
	defer close(old.replaced) // last, so that whoever it wakes finds the status and readiness to match
	for _, f := range s.feeds {
		if f.layer != nil {
			f.review(snapshot, complete)
		}
		if f.layer != nil && f.layer.NeedsGeneration() && !s.toldOfGeneration {
			s.toldOfGeneration = true
			s.config.Logger.Info("flags bucket users by fractional v3, as flagd 0.19 does. " +
				"To keep the buckets of flagd 0.15 to 0.18, pass --fractional v2; for older ones, v1. Passing v3 ends this notice")
		}
	}
	s.updateReadiness()
}

func (s *Store) updateReadiness() {
	for _, f := range s.feeds {
		if f.layer == nil {
			return
		}
	}
	if !s.isReady {
		s.isReady = true
		close(s.ready)
	}
}
