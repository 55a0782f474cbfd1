# yaml-language-server: $schema=../schema/flags.schema.json
# Ordered rules: docs/rules.md explains each piece.
segments:
  staff: {attr: user.email, op: ends_with, value: "@example.com"}
  paying: {attr: user.plan, op: in, value: [pro, enterprise]}

flags:
  payments-v2:
    state: ENABLED
    description: The new payment service. Set killSwitch to true to take everyone off it.
    variants: {"on": true, "off": false}
    defaultVariant: "on"
    offVariant: "off"
    killSwitch: false

  one-page-checkout:
    state: ENABLED
    type: boolean
    description: The one-page checkout
    tags: [payments]
    variants: {"on": true, "off": false}
    defaultVariant: "off"
    prerequisites:
      - {flag: payments-v2, variant: "on"}
    overrides:
      - {attr: tenant, value: acme, variant: "on"}
    rules:
      - id: staff
        when: {segment: staff}
        variant: "on"
      - id: ramp
        when:
          all:
            - {segment: paying}
            - {attr: app_version, op: gte, value: 2.0.0, as: semver}
        schedule: {from: 2027-01-10T09:00:00Z}
        rollout: {percent: 25, by: user.id}
        variant: "on"

  buy-button:
    state: ENABLED
    type: string
    variants: {control: Buy now, short: Buy, friendly: Make it yours}
    defaultVariant: control
    rules:
      - id: wording-trial
        when:
          not: {attr: country, op: eq, value: DE}
        split:
          by: user.id
          weights: [[control, 2], [short, 1], [friendly, 1]]
