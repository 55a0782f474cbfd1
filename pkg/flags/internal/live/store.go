// Package live runs a store of flags in the background of a program: it waits for the start, reads
// the sources again on demand, and tells how they are doing.
package live

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	stdsync "sync"
	"sync/atomic"
	"time"

	"github.com/burgee-flags/burgee/internal/engine"
	"github.com/burgee-flags/burgee/pkg/sync"
)

// The errors that package flags exports.
var (
	ErrClosed   = errors.New("the flag client is closed")
	ErrNotReady = errors.New("the flags have not loaded")
)

var errSilent = errors.New("it has sent nothing")

// Patience bounds a wait whose context has no deadline.
const Patience = 10 * time.Second

// Bound gives ctx a deadline, unless it has one. ctx may be nil.
func Bound(ctx context.Context) (context.Context, context.CancelFunc) {
	if ctx == nil {
		ctx = context.Background()
	}
	if _, bounded := ctx.Deadline(); bounded {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, Patience)
}

// A Store is a [sync.Store] that is running.
type Store struct {
	store   *sync.Store
	sources []*source
	stirred chan struct{} // a source's state may have changed; for Await, and after it for Watch

	life    context.Context
	end     context.CancelFunc
	running stdsync.WaitGroup

	refreshes  atomic.Uint64 // how many have begun
	refreshing chan struct{} // a lock that a context can give up on; it guards the rest
	refreshed  uint64        // the number of the last that ran to its end
	refreshErr error
}

// Start starts the sources.
func Start(config sync.Config) (*Store, error) {
	s := &Store{stirred: make(chan struct{}, 1), refreshing: make(chan struct{}, 1)}
	observed := make([]sync.Source, len(config.Sources))
	for i, inner := range config.Sources {
		s.sources = append(s.sources, &source{
			Source: inner, restarts: make(chan chan<- error), stirred: s.stir,
			hasLayer: func() bool { return s.Snapshot().Layer(i) != nil },
		})
		observed[i] = s.sources[i]
	}
	config.Sources = observed
	var err error
	if s.store, err = sync.NewStore(config); err != nil {
		return nil, err
	}
	s.life, s.end = context.WithCancel(context.Background())
	s.running.Go(func() { s.store.Run(s.life) })
	return s, nil
}

func (s *Store) stir() {
	select {
	case s.stirred <- struct{}{}:
	default:
	}
}

// Close returns once the sources have stopped. The last snapshot stays.
func (s *Store) Close() {
	s.end()
	s.running.Wait()
}

// Snapshot returns the flags as they are now.
func (s *Store) Snapshot() *engine.Snapshot { return (*engine.Snapshot)(s.store.Snapshot()) }

// Complete reports whether a snapshot has flags of every source.
func (s *Store) Complete(snapshot *engine.Snapshot) bool {
	for i := range s.sources {
		if snapshot.Layer(i) == nil {
			return false
		}
	}
	return true
}

// Await waits until every source has flags in service, and otherwise says why not. It gives up early
// on a fault that waiting is unlikely to mend or, if it is hasty, once each source has had one try.
// Flags that are [Fixed] are waited for whatever ctx says.
func (s *Store) Await(ctx context.Context, hasty bool) error {
	for {
		changed := s.store.Changed()
		_, absent := s.survey()
		var untried, hopeless bool
		expired := ctx.Done()
		for _, a := range absent {
			untried = untried || !a.heard
			hopeless = hopeless || a.refused != nil || (a.down != nil && a.Info().Provider == "file")
			if !a.heard && a.Info().Provider == fixedProvider {
				expired = nil
			}
		}
		if len(absent) == 0 || (hasty && !untried) || (!hasty && hopeless) {
			return notReady(absent)
		}
		select {
		case <-changed:
		case <-s.stirred:
		case <-expired:
			if _, absent := s.survey(); len(absent) > 0 {
				return fmt.Errorf("%w (%w)", notReady(absent), ctx.Err())
			}
		}
	}
}

// A report is a source's state at one moment.
type report struct {
	*source
	state
}

// survey divides the sources by whether they have flags in service.
func (s *Store) survey() (served, absent []report) {
	for _, source := range s.sources {
		if r := (report{source, source.current()}); r.served {
			served = append(served, r)
		} else {
			absent = append(absent, r)
		}
	}
	return served, absent
}

func notReady(absent []report) error {
	if len(absent) == 0 {
		return nil
	}
	faults := make([]error, len(absent))
	for i, a := range absent {
		faults[i] = a.named(cmp.Or(a.fault(), errSilent))
	}
	return fmt.Errorf("%w: %w", ErrNotReady, errors.Join(faults...))
}

// Health returns nil if every source's latest document is being served.
func (s *Store) Health() error {
	if s.life.Err() != nil {
		return ErrClosed
	}
	served, absent := s.survey()
	if len(absent) > 0 {
		return notReady(absent)
	}
	var faults []error
	for _, r := range served {
		if !r.heard {
			r.down = errSilent // its flags come from the cache
		}
		faults = append(faults, r.named(r.fault()))
	}
	return errors.Join(faults...)
}

// Watch calls look at once, and then whenever the snapshot or the health may have changed, until the
// store is closed. Call it once, after Await.
func (s *Store) Watch(look func()) {
	s.running.Go(func() {
		for s.life.Err() == nil {
			changed := s.store.Changed()
			look()
			select {
			case <-changed:
			case <-s.stirred:
			case <-s.life.Done():
			}
		}
	})
}

// Refresh reads every source again. Calls that wait for their turn together share one reading.
func (s *Store) Refresh(ctx context.Context) error {
	if s.life.Err() != nil {
		return ErrClosed
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(s.life, func() { cancel(ErrClosed) })()

	begunBefore := s.refreshes.Load()
	select {
	case s.refreshing <- struct{}{}:
		defer func() { <-s.refreshing }()
	case <-ctx.Done():
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if s.refreshed > begunBefore {
		return s.refreshErr
	}
	number, faults := s.refreshes.Add(1), make([]error, len(s.sources))
	var reading stdsync.WaitGroup
	for i, source := range s.sources {
		reading.Go(func() { faults[i] = source.reread(ctx) })
	}
	reading.Wait()
	err := errors.Join(faults...)
	if ctx.Err() == nil {
		s.refreshed, s.refreshErr = number, err
	}
	return err
}
