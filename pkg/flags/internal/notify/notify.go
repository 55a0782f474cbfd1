// Package notify carries news to listeners that may be slow, or panic.
package notify

import (
	"log/slog"
	"runtime/debug"
	"sync"
)

// A List is a set of functions to tell. The zero List is empty.
type List[T any] struct {
	mu        sync.Mutex
	receivers map[*func(T)]struct{}
}

// Add adds a function, which must not block or use the list.
func (l *List[T]) Add(receive func(T)) (remove func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.receivers == nil {
		l.receivers = map[*func(T)]struct{}{}
	}
	l.receivers[&receive] = struct{}{}
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.receivers, &receive)
	}
}

// Tell calls each function.
func (l *List[T]) Tell(news T) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for receive := range l.receivers {
		(*receive)(news)
	}
}

// A Mailbox calls one listener, one call at a time. What arrives during a call is merged into the
// next, so its memory is bounded. It has a goroutine only while there is something to deliver.
type Mailbox[T any] struct {
	Listener func(T)
	Merge    func(older, newer T) T
	Logger   *slog.Logger

	mu                  sync.Mutex
	pending             *T
	delivering, stopped bool
}

// Put never blocks.
func (m *Mailbox[T]) Put(news T) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.stopped {
		return
	}
	if m.pending != nil {
		news = m.Merge(*m.pending, news)
	}
	if m.pending = &news; !m.delivering {
		m.delivering = true
		go m.deliver()
	}
}

// Stop drops what is pending, and all later news. It doesn't wait for a call in progress, which may
// be the very one that stops it.
func (m *Mailbox[T]) Stop() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.stopped, m.pending = true, nil
}

// deliver makes one call, and leaves the next to a new goroutine, since a listener may end this one.
func (m *Mailbox[T]) deliver() {
	defer func() {
		if cause := recover(); cause != nil {
			m.Logger.Error("a flag listener panicked", "panic", cause, "stack", string(debug.Stack()))
		}
		m.mu.Lock()
		defer m.mu.Unlock()
		if m.delivering = m.pending != nil; m.delivering {
			go m.deliver()
		}
	}()
	m.mu.Lock()
	news := m.pending
	m.pending = nil
	m.mu.Unlock()
	if news != nil {
		m.Listener(*news)
	}
}
