package blob

import (
	"context"
	"io"
	"time"
)

// An object is one stored document, behind its service's SDK.
type object interface {
	stat(ctx context.Context) (v version, size int64, err error)
	open(ctx context.Context) (io.ReadCloser, error)
}

// A version has the time as well as the ETag. An object can change between the check and the
// download, and if it is then changed back, S3 gives it its old ETag again.
type version struct {
	etag     string
	modified time.Time
}

// connect prepares the SDK's client. The SDKs keep ctx to renew credentials with, so it must last
// as long as the object does.
func (s *source) connect(ctx context.Context) (object, error) {
	switch s.location.provider {
	case "s3":
		return connectS3(ctx, s.location)
	case "gcs":
		return connectGCS(ctx, s.location, s.timeout)
	default:
		return connectAzure(s.location)
	}
}

func orZero[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}
