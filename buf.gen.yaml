# Run `buf generate`. The plugins are built at the versions in go.mod.
version: v2
clean: true
plugins:
  - local: [go, run, google.golang.org/protobuf/cmd/protoc-gen-go]
    out: internal/gen
    opt: paths=source_relative
  - local: [go, run, connectrpc.com/connect/cmd/protoc-gen-connect-go]
    out: internal/gen
    opt: paths=source_relative
