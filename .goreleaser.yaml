# "goreleaser release --clean" builds a tag into dist/release; with --snapshot, any commit.
version: 2
project_name: burgee
dist: dist/release

builds:
  - main: ./cmd/flagd
    binary: flagd
    env: [CGO_ENABLED=0]
    goos: [linux, darwin, windows]
    goarch: [amd64, arm64]
    flags: [-trimpath]
    tags: [grpcnotrace]
    ldflags: ["-s -w -X main.version=v{{ .Version }} -X main.commit={{ .FullCommit }} -X main.date={{ .CommitDate }}"]
    mod_timestamp: "{{ .CommitTimestamp }}"

archives:
  - format_overrides: [{goos: windows, formats: [zip]}]
    files: [README.md, docs, config, samples, schema/flags.schema.json]

nfpms:
  - formats: [deb]
    maintainer: The Burgee project
    section: net
    description: |-
      Feature-flag daemon that replaces flagd
      It serves flags to OpenFeature providers from files, servers or a database.
    recommends: [ca-certificates]
    contents:
      - {src: config/flagd.service, dst: /usr/lib/systemd/system/flagd.service}
      - {src: config/flagd.yaml, dst: /etc/flagd/flagd.yaml, type: config|noreplace}
      - {src: config/debian/flags.json, dst: /etc/flagd/flags.json, type: config|noreplace}
      - {src: docs, dst: /usr/share/doc/burgee, type: tree}
    scripts:
      postinstall: config/debian/postinst
      preremove: config/debian/prerm

checksum: {name_template: checksums.txt}
changelog: {disable: true}
release: {disable: true}
