//go:build !slim

package sourcespec

import (
	"time"

	"github.com/burgee-flags/burgee/pkg/sync"
	"github.com/burgee-flags/burgee/pkg/sync/blob"
)

func openBlob(spec Spec) (sync.Source, error) {
	return blob.New(blob.Config{
		URL:          spec.URI,
		Interval:     time.Duration(spec.Interval) * time.Second,
		IntervalSeed: spec.IntervalSeed,
		Timeout:      time.Duration(spec.TimeoutS) * time.Second,
	})
}
