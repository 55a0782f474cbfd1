package control_test

import (
	"database/sql"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/burgee-flags/burgee/internal/burgeetest"
	"github.com/burgee-flags/burgee/internal/control/controltest"
)

// openSQL opens a daemon's database as an auth server would.
func openSQL(t testing.TB, database string) *sql.DB {
	t.Helper()
	driver := "pgx"
	if path, ok := strings.CutPrefix(database, "sqlite:"); ok {
		driver, database = "sqlite", "file:"+path+"?_pragma=busy_timeout(20000)"
	}
	db, err := sql.Open(driver, database)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	return db
}

func selectOne[T any](t testing.TB, db *sql.DB, query string, args ...any) (result T) {
	t.Helper()
	if err := db.QueryRowContext(t.Context(), query, args...).Scan(&result); err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return result
}

func storedValues(t testing.TB, db *sql.DB, app, id string) string {
	t.Helper()
	return selectOne[string](t, db, `SELECT flags FROM burgee_profile_flags WHERE app = $1 AND profile_id = $2`, app, id)
}

func awaitJob(t testing.TB, r *controltest.Replica, app string) (progress controltest.Reply) {
	t.Helper()
	burgeetest.Eventually(t, "the job's end", func() bool {
		progress = r.Must(t, 200, "GET /jobs/profiles?app="+app, "")
		return progress.Node("upToDate").Bool()
	})
	return progress
}
