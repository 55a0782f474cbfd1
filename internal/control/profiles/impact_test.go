package profiles

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/burgee-flags/burgee/internal/control/database"
	"github.com/burgee-flags/burgee/internal/engine"
)

func TestAScanStopsAsSoonAsItsCallerLeaves(t *testing.T) {
	db, err := database.Open("sqlite:" + filepath.Join(t.TempDir(), "flags.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	batch := make([]database.Profile, 100)
	for i := range batch {
		batch[i].ID = fmt.Sprint(i)
	}
	if err = db.Migrate(t.Context()); err == nil {
		_, err = db.PutProfiles(t.Context(), "", database.Basis{Work: work{}.String}, batch)
	}
	if err != nil {
		t.Fatal(err)
	}
	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	visits := 0
	err = (&Service{db: db}).eachContext(ctx, "", func(engine.Context) {
		if visits++; visits == 5 {
			leave()
		}
	})
	if visits != 5 || !errors.Is(err, context.Canceled) {
		t.Errorf("it ended after %d visits with %v", visits, err)
	}
}
