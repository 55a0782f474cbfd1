# yaml-language-server: $schema=../schema/flags.schema.json
# flagd's format in YAML. These flags form the flag set "search".
metadata:
  flagSetId: search

flags:
  spell-check: &switch
    state: ENABLED
    variants: {"on": true, "off": false}
    defaultVariant: "on"

  instant-results:
    <<: *switch
    defaultVariant: "off"
    targeting:
      if:
        - starts_with: [{var: locale}, en-]
        - "on"

  ranking:
    state: ENABLED
    variants: {classic: bm25, semantic: vectors, mixed: hybrid}
    defaultVariant: classic
    targeting:
      # Everyone in one organisation gets the same ranking.
      fractional:
        - cat: [{var: $flagd.flagKey}, {var: org}]
        - [classic, 50]
        - [semantic, 25]
        - [mixed, 25]
