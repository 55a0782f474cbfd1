sources: [bext.toml]
tests:
  - name: a rollout of 100% reaches every user
    flag: dark_mode
    population: {size: 1000}
    expect: {value: true, ruleId: rollout}

  - name: but not a caller without an id
    flag: dark_mode
    expect: {value: false}

  - name: 15% of users get the longer page
    flag: page_size
    population: {size: 10000}
    expect: {shares: {rollout: 15, default: 85}}

  - flag: greeting
    expect: {value: Welcome back, reason: STATIC}

  - flag: limits
    expect: {value: {uploads: 3, formats: [png, svg]}}
