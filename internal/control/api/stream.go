package api

import (
	"context"
	"net/http"
	"time"
)

const (
	// keepAliveInterval is below the minute after which many proxies close a quiet connection.
	keepAliveInterval = 25 * time.Second
	// sendTimeout drops a reader who has stopped reading.
	sendTimeout = 30 * time.Second
)

// tooManyStreams is the type of a problem that a plain request for the same values would not have.
const tooManyStreams = "urn:burgee:too-many-streams"

// asStream counts a handler's requests against the port's limit of streams.
func asStream(handle func(*call) error) func(*call) error {
	return func(c *call) error {
		defer c.streams.Add(-1)
		if open := c.streams.Add(1); c.MaxStreams == 0 || open <= int64(c.MaxStreams) {
			return handle(c)
		}
		p := problemf(http.StatusServiceUnavailable, "this port has its limit of %d open streams, which --max-streams sets", c.MaxStreams)
		p.Type = tooManyStreams
		return p
	}
}

// An eventStream is a reply of server-sent events.
type eventStream struct {
	call *call
	// ctx ends when the reader leaves, their key or session ends, or the daemon stops.
	ctx       context.Context
	keepAlive *time.Ticker
	close     func()
}

// openStream starts the reply. The caller must close it.
func (c *call) openStream() *eventStream {
	ctx, cancel := context.WithCancel(c.Context)
	stops := []func() bool{c.about.Caller.OnRevoked(cancel), context.AfterFunc(c.life, cancel)}
	if !c.expires.IsZero() {
		stops = append(stops, time.AfterFunc(time.Until(c.expires), cancel).Stop)
	}
	c.Header().Set("Content-Type", "text/event-stream")
	c.Header().Set("X-Accel-Buffering", "no") // or nginx holds events back
	s := &eventStream{call: c, ctx: ctx, keepAlive: time.NewTicker(keepAliveInterval)}
	s.close = func() {
		for _, stop := range stops {
			stop()
		}
		s.keepAlive.Stop()
		cancel()
	}
	return s
}

// send sends one line of JSON as an event, and reports whether the stream goes on.
func (s *eventStream) send(json []byte) bool { return s.write([]byte("data: "), json, []byte("\n\n")) }

func (s *eventStream) write(parts ...[]byte) bool {
	if s.ctx.Err() != nil {
		return false
	}
	reply := http.NewResponseController(s.call.ResponseWriter)
	_ = reply.SetWriteDeadline(time.Now().Add(sendTimeout))
	defer reply.SetWriteDeadline(time.Time{}) //nolint:errcheck // The next write would fail too.
	for _, part := range parts {
		if _, err := s.call.Write(part); err != nil {
			return false
		}
	}
	return reply.Flush() == nil
}

// await waits for either channel, which may be nil, and reports whether the stream goes on.
func (s *eventStream) await(one, other <-chan struct{}) bool {
	for {
		select {
		case <-one:
			return true
		case <-other:
			return true
		case <-s.ctx.Done():
			return false
		case <-s.keepAlive.C:
			if !s.write([]byte(": keep-alive\n\n")) {
				return false
			}
		}
	}
}
