//go:build slim

package sourcespec

import (
	"strings"
	"testing"
)

func TestSlimRefusesBlobs(t *testing.T) {
	spec, err := FromURI("s3://bucket/key")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Open(spec); err == nil || !strings.Contains(err.Error(), "use the full build") {
		t.Errorf("error = %v, want one that names the build", err)
	}
}
