package daemon

import (
	"context"

	"github.com/burgee-flags/burgee/internal/control"
	"github.com/burgee-flags/burgee/internal/control/api"
	"github.com/burgee-flags/burgee/internal/server/observe"
)

const adminName = "admin"

// Control configures the control plane. Without a Database, none of it starts.
type Control struct {
	Database, AdminToken   string
	Port                   int
	TLS                    bool
	KeyForSync, KeyForEval bool
}

func (d *daemon) openControl(ctx context.Context) (err error) {
	if d.config.Control.Database == "" {
		return nil
	}
	d.control, err = control.Open(ctx, control.Config{
		URL: d.config.Control.Database, AdminToken: d.config.Control.AdminToken,
		Options: d.config.Flags, CacheDir: d.config.CacheDir, Logger: d.logger("control"),
	})
	return err
}

func (d *daemon) serveAdmin(ctx context.Context) error {
	return api.Serve(ctx, d.listeners.admin, d.listeners.adminTLS, api.Config{
		Service: d.control,
		Observer: &observe.Observer{
			Metrics: d.metrics, Logger: d.logger(adminName), Secure: d.listeners.adminTLS != nil,
			Tracer: d.telemetry.Tracer(), Propagator: d.telemetry.Propagator(),
		},
		ContextValues:  d.config.Server.ContextValues,
		MaxRequestBody: d.config.Server.MaxRequestBody, MaxRequestHeader: d.config.Server.MaxRequestHeader,
		MaxDocumentSize: d.config.Flags.MaxDocumentSize,
	})
}
