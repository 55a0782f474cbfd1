# Options for `flagd start --config`. The keys are the options' long names; docs/configuration.md lists them.

# Later sources win. An entry may also be "http", "grpc", "kubernetes", "s3", "gcs" or "azblob".
sources:
  - uri: /etc/flagd/flags.json
    provider: file

# Only this machine can connect. Remove the line to listen on every interface.
bind: 127.0.0.1

# Each source's last good flags, to start from when it is down.
cache-dir: /var/cache/flagd

# Decides which users get which variant. In place of flagd 0.15 to 0.18, use v2; before that, v1.
fractional: v3

# Added to the context of every evaluation.
context-value:
  environment: production

log-format: json
