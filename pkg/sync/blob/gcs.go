package blob

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"hash"
	"hash/crc32"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/google"
	"google.golang.org/api/option"
	"google.golang.org/api/storage/v1"
)

// A gcsObject uses Google's client for the JSON API. cloud.google.com/go/storage, which wraps it,
// links xDS and Cloud Monitoring, whose initialisation costs every daemon megabytes of memory.
type gcsObject struct {
	objects     *storage.ObjectsService
	bucket, key string
}

func prepareGCS(at location, timeout time.Duration) (connector, error) {
	o := at.options()
	o.ignore("private_key_path", "grpc")
	anonymous, accessID := o.flag(false, "anonymous"), o.text("access_id")
	universe := cmp.Or(o.text("universe_domain"), os.Getenv("GOOGLE_CLOUD_UNIVERSE_DOMAIN"))
	if err := o.finish(); err != nil {
		return nil, err
	}
	return func(ctx context.Context) (object, error) {
		return connectGCS(ctx, at, anonymous || accessID == "-", universe, timeout)
	}, nil
}

func connectGCS(ctx context.Context, at location, anonymous bool, universe string, timeout time.Duration) (object, error) {
	client := &http.Client{}
	settings := []option.ClientOption{option.WithHTTPClient(client)}
	if emulator := os.Getenv("STORAGE_EMULATOR_HOST"); emulator != "" {
		if !strings.Contains(emulator, "://") {
			emulator = "http://" + emulator
		}
		settings = append(settings, option.WithEndpoint(strings.TrimSuffix(emulator, "/")+"/storage/v1/"))
	} else if !anonymous {
		credentials, err := findGoogleCredentials(ctx, universe, timeout)
		if err != nil {
			return nil, err
		}
		client.Transport = &oauth2.Transport{Source: credentials.TokenSource}
		if universe == "" {
			universe, _ = credentials.GetUniverseDomain() // Without one, it is Google's own.
		}
	}
	service, err := storage.NewService(ctx, append(settings, option.WithUniverseDomain(universe))...)
	if err != nil {
		return nil, err
	}
	key := escapeKey(at.key, func(c byte) bool { return c == '\n' || c == '\r' })
	return gcsObject{objects: service.Objects, bucket: at.bucket, key: key}, nil
}

func findGoogleCredentials(ctx context.Context, universe string, timeout time.Duration) (*google.Credentials, error) {
	// A request for a token does not have the poll's context, and could otherwise hang for ever.
	client := &http.Client{Timeout: timeout, Transport: boundTransport{ctx}}
	return google.FindDefaultCredentialsWithParams(context.WithValue(ctx, oauth2.HTTPClient, client),
		google.CredentialsParams{Scopes: []string{storage.CloudPlatformScope}, UniverseDomain: universe})
}

// A boundTransport ends its requests when its context ends.
type boundTransport struct{ ctx context.Context }

func (t boundTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	return http.DefaultTransport.RoundTrip(r.WithContext(t.ctx))
}

func (o gcsObject) stat(ctx context.Context) (version, int64, error) {
	found, err := o.objects.Get(o.bucket, o.key).Context(ctx).Do()
	if err != nil {
		return version{}, 0, err
	}
	modified, _ := time.Parse(time.RFC3339, found.Updated) // Without it, the ETag decides.
	return version{etag: found.Etag, modified: modified.UTC()}, int64(found.Size), nil
}

func (o gcsObject) open(ctx context.Context) (io.ReadCloser, error) {
	answer, err := o.objects.Get(o.bucket, o.key).Context(ctx).Download()
	if err != nil {
		return nil, err
	}
	// The checksum is of the stored bytes. An object stored with gzip arrives expanded, by the
	// service or by net/http.
	if answer.Uncompressed || answer.Header.Get("X-Goog-Stored-Content-Encoding") == "gzip" {
		return answer.Body, nil
	}
	for sum := range strings.SplitSeq(strings.Join(answer.Header.Values("X-Goog-Hash"), ","), ",") {
		if want, ok := strings.CutPrefix(strings.TrimSpace(sum), "crc32c="); ok {
			return checkedBody{answer.Body, crc32.New(crc32.MakeTable(crc32.Castagnoli)), want}, nil
		}
	}
	return answer.Body, nil
}

// A checkedBody fails at its end unless it has the wanted checksum.
type checkedBody struct {
	io.ReadCloser
	sum  hash.Hash
	want string // in base64
}

func (b checkedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.sum.Write(p[:n])
	if errors.Is(err, io.EOF) && base64.StdEncoding.EncodeToString(b.sum.Sum(nil)) != b.want {
		err = errors.New("the bytes do not match the object's CRC32C checksum")
	}
	return n, err
}
