// Package api serves the admin API. It knows HTTP and who may call what, and leaves the rest to
// package control.
package api

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"math"
	"net"
	"net/http"
	"time"

	"github.com/burgee-flags/burgee/internal/control"
	"github.com/burgee-flags/burgee/internal/control/access"
	"github.com/burgee-flags/burgee/internal/server/observe"
)

// Config configures the admin API.
type Config struct {
	Service  *control.Service
	Observer *observe.Observer
	// ContextValues override a preview's context, as they do an evaluation's.
	ContextValues map[string]string
	// The limits are in bytes. MaxDocumentSize is required, and stands in for a MaxRequestBody of zero.
	MaxRequestBody, MaxRequestHeader, MaxDocumentSize int64
}

const (
	headerTimeout = 5 * time.Second
	bodyTimeout   = 30 * time.Second
	// transferTimeout bounds the sending of a whole document, or of any reply.
	transferTimeout = 5 * time.Minute
	drainTime       = 2500 * time.Millisecond
)

type server struct {
	Config
	throttle access.Throttle
}

// Serve serves on l until ctx ends, then drains, and returns within three seconds. tlsConfig may be nil.
func Serve(ctx context.Context, l net.Listener, tlsConfig *tls.Config, c Config) error {
	s := &http.Server{
		Handler:           (&server{Config: c}).handler(),
		TLSConfig:         tlsConfig,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       bodyTimeout,
		WriteTimeout:      2 * transferTimeout,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    int(min(c.MaxRequestHeader, math.MaxInt32/2)),
		ErrorLog:          slog.NewLogLogger(c.Observer.Logger.Handler(), slog.LevelDebug), // clients' mistakes
	}
	stopped := make(chan error, 1)
	go func() {
		if tlsConfig != nil {
			stopped <- s.ServeTLS(l, "", "")
		} else {
			stopped <- s.Serve(l)
		}
	}()
	select {
	case err := <-stopped:
		return errors.Join(err, s.Close())
	case <-ctx.Done():
	}
	patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTime)
	defer cancel()
	if s.Shutdown(patience) != nil {
		_ = s.Close() // It cuts off whoever is left.
	}
	<-stopped
	return nil
}
