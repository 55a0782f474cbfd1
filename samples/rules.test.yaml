# Run these with: flagd test --coverage samples
sources: [rules.yaml]
at: 2027-02-01T00:00:00Z

tests:
  - name: the new payment service is on
    flag: payments-v2
    expect: {value: true}

  - name: acme has the one-page checkout
    flag: one-page-checkout
    context: {tenant: acme}
    expect: {value: true, outcome: override}

  - name: so do staff
    flag: one-page-checkout
    context: {user: {email: ada@example.com}}
    expect: {value: true, variant: "on", ruleId: staff}

  - name: a quarter of paying users are in
    flag: one-page-checkout
    context: {user: {plan: pro}, app_version: 2.1.0}
    population: {size: 10000, by: user.id}
    expect: {shares: {"on": 25}, within: 2}

  - name: none of them is in before the ramp starts
    flag: one-page-checkout
    context: {user: {plan: pro}, app_version: 2.1.0}
    at: 2027-01-10T08:59:59Z
    population: {size: 1000, by: user.id}
    expect: {value: false, outcome: no_match}

  - name: the wording trial keeps half as its control
    flag: buy-button
    context: {country: FR}
    population: {size: 10000, by: user.id}
    expect:
      ruleId: wording-trial
      shares: {control: 50, short: 25, friendly: 25}
      within: 2

  - name: Germany is not in the trial
    flag: buy-button
    context: {country: DE, user: {id: u-17}}
    expect: {value: Buy now, ruleId: null}
