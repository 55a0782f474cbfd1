# Run these with: flagd test --coverage samples
sources: [search.yaml]
selector: flagSetId=search

tests:
  - name: spelling is checked
    flag: spell-check
    expect: {value: true}

  - name: English locales get instant results
    flag: instant-results
    context: {locale: en-GB}
    expect: {value: true}

  - name: other locales don't
    flag: instant-results
    context: {locale: de-DE}
    expect: {value: false, reason: DEFAULT}

  - name: half of all organisations keep the classic ranking
    flag: ranking
    population: {size: 10000, by: org}
    expect: {shares: {classic: 50, semantic: 25, mixed: 25}, within: 2}
