package sync

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"
)

func TestFileIsPolledFasterWithoutWatches(t *testing.T) {
	watch := newFileWatch(FileConfig{Path: filepath.Join(t.TempDir(), "flags")})
	watch.refresh()
	if got := watch.pollInterval(); got != filePollWatched {
		t.Errorf("with watches, the interval is %v", got)
	}
	watch.close() // Adding a watch now fails, as it does on a host that has none left.
	watch.refresh()
	if got := watch.pollInterval(); got != filePollUnwatched {
		t.Errorf("without watches, the interval is %v", got)
	}
}

func TestFileReadThatRacesWithAWriteIsThrownAway(t *testing.T) {
	path := filepath.Join(t.TempDir(), "flags")
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	var writer sync.WaitGroup
	defer writer.Wait()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	writer.Go(func() {
		for size := int64(0); ctx.Err() == nil; size++ {
			_ = file.Truncate(1<<20 + size%1000)
		}
	})
	for ctx.Err() == nil {
		if _, _, err := readWholeFile(path, 2<<20); errors.Is(err, errFileChanged) {
			return
		}
	}
	t.Error("no read noticed the writer")
}
