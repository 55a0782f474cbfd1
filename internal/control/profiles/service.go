// Package profiles stores what is known of subjects, and resolves their flags.
package profiles

import (
	"context"
	"log/slog"

	"github.com/burgee-flags/burgee/internal/control"
)

// Config configures a [Service].
type Config struct {
	Control *control.Service
	Flags   control.Flags
	// ContextValues override a profile's attributes, as they do an evaluation's context.
	ContextValues map[string]string
	Logger        *slog.Logger
}

// A Service is one replica's part in keeping profiles.
type Service struct{ config Config }

// New returns a service.
func New(config Config) *Service { return &Service{config} }

// Run does the background work until ctx ends.
func (s *Service) Run(ctx context.Context) { <-ctx.Done() }
