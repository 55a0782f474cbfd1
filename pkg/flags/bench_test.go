package flags_test

import (
	"context"
	"testing"

	"github.com/burgee-flags/burgee/pkg/flags"
)

// Each flag is on for the context of targetedUser, after looking at several attributes.
const targeted = `
segments: {staff: {attr: user.email, op: ends_with, value: "@example.com"}}
flags:
  rules:
    state: ENABLED
    variants: &onoff {"on": true, "off": false}
    defaultVariant: "off"
    rules:
      - {id: staff, when: {segment: staff}, variant: "off"}
      - id: ramp
        when: {all: [{attr: user.plan, op: in, value: [pro, enterprise]}, {attr: tenant, op: eq, value: acme}]}
        rollout: {percent: 99.9, by: user.id}
        variant: "on"
  targeting:
    state: ENABLED
    variants: *onoff
    defaultVariant: "off"
    targeting: {if: [{and: [{in: [{var: user.plan}, [pro, enterprise]]}, {"==": [{var: tenant}, acme]}]}, "on", "off"]}
`

func targetedUser(ctx context.Context) context.Context {
	ctx = flags.WithUser(flags.WithTenant(ctx, "acme"), "u-17")
	return flags.WithAttributes(ctx, map[string]any{"user": map[string]any{"plan": "pro", "email": "u@example.org"}})
}

func BenchmarkBool(b *testing.B) {
	client, ctx := openDocument(b, targeted), targetedUser(b.Context())
	for _, key := range []string{"targeting", "rules"} {
		b.Run(key, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if !client.Bool(ctx, key, false) {
					b.Fatal("the rule did not match")
				}
			}
		})
	}
}

func BenchmarkWithTenantAndUser(b *testing.B) {
	b.ReportAllocs()
	ctx := b.Context()
	for b.Loop() {
		flags.WithUser(flags.WithTenant(ctx, "acme"), "u-17")
	}
}
