package blob

import (
	"cmp"
	"errors"
	"net/url"
	"os"
	"strings"

	"github.com/burgee-flags/burgee/internal/redact"
)

type location struct {
	provider string
	bucket   string // a URL, with the driver's options
	key      string
	secrets  []string
}

// locate splits a URL as flagd does: the key is taken as written, without percent-decoding.
func locate(text string) (location, error) {
	address, query, _ := strings.Cut(text, "?")
	scheme, path, _ := strings.Cut(address, "://")
	bucket, key, _ := strings.Cut(path, "/")
	provider := map[string]string{"s3": "s3", "gs": "gcs", "azblob": "azblob"}[scheme]
	options, queryErr := url.ParseQuery(query)
	switch {
	case provider == "" || bucket == "" || key == "":
		return location{}, errors.New("an object is named as s3://bucket/key, gs://bucket/key or azblob://container/key")
	case strings.ContainsAny(bucket, ":@"):
		return location{}, errors.New("the URL takes no user or password; give credentials in the SDK's environment variables")
	case queryErr != nil:
		return location{}, errors.New("the URL's query is malformed")
	case provider == "azblob" && !hasAzureAccount(options):
		return location{}, errors.New("azblob needs the storage account's name in AZURE_STORAGE_ACCOUNT")
	}
	bucketURL := strings.TrimSuffix(scheme+"://"+bucket+"?"+query, "?")
	return location{provider: provider, bucket: bucketURL, key: key, secrets: optionSecrets(options)}, nil
}

// optionSecrets spares the options' names and the endpoint's host, without which a message about a
// mistyped option or a refused connection says nothing.
func optionSecrets(options url.Values) []string {
	var secrets []string
	for name, values := range options {
		for _, value := range values {
			if name == "endpoint" {
				secrets = append(secrets, redact.URLSecrets(value)...)
			} else {
				secrets = append(secrets, value)
			}
		}
	}
	return secrets
}

func hasAzureAccount(options url.Values) bool {
	return cmp.Or(options.Get("storage_account"), os.Getenv("AZURE_STORAGE_ACCOUNT"),
		os.Getenv("AZURE_STORAGE_CONNECTION_STRING"), os.Getenv("AZURE_STORAGEBLOB_CONNECTIONSTRING")) != ""
}
