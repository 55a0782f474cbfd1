package api

import (
	_ "embed" // for the description
	"encoding/json"
	"net/http"
	"strings"

	"github.com/burgee-flags/burgee/internal/control/jsonedit"
	"github.com/burgee-flags/burgee/internal/document"
)

//go:embed openapi.yaml
var openAPI string

func describe(c *call) error {
	root, err := document.Parse("openapi.yaml", []byte(openAPI), document.DefaultMaxSize, new(document.Report))
	if err != nil {
		return problemf(http.StatusInternalServerError, "the description can't be read: %v", err)
	}
	paths := jsonedit.ObjectOf(root.Get("paths"))
	for _, path := range paths {
		if strings.HasPrefix(path.Name, "/flags") {
			// An operation's id must be unique.
			paths = append(paths, jsonedit.Member{Name: adminAlias + path.Name, JSON: strings.ReplaceAll(path.JSON, `"operationId":"`, `"operationId":"admin_`)})
		}
	}
	return c.reply(http.StatusOK, json.RawMessage(jsonedit.ObjectOf(root, "x-parts").With("paths", paths.String()).String()))
}
