import type { Daemon } from './daemon';
import { onOff } from './fixtures';

// A small shop's flags, with something for every part of the editor.

const flags = {
  'one-page-checkout': {
    ...onOff,
    type: 'boolean',
    description: 'The checkout on a single page',
    tags: ['payments'],
    prerequisites: [{ flag: 'payments-v2', variant: 'on' }],
    overrides: [{ attr: 'tenant', value: 'acme', variant: 'on' }],
    rules: [
      { id: 'staff', description: 'Our own people', when: { segment: 'staff' }, variant: 'on' },
      {
        id: 'ramp',
        description: 'Paying customers first',
        when: {
          all: [
            { attr: 'plan', op: 'in', value: ['pro', 'team'] },
            { attr: 'app_version', op: 'gte', value: '2.0.0', as: 'semver' },
          ],
        },
        rollout: { percent: 25 },
        variant: 'on',
      },
    ],
  },
  'payments-v2': { ...onOff, defaultVariant: 'on', description: 'The new payment service', tags: ['payments'] },
  'buy-button': {
    state: 'ENABLED',
    variants: { control: 'Buy now', short: 'Buy', friendly: 'Make it yours' },
    defaultVariant: 'control',
    tags: ['growth'],
  },
  'search-ranking': {
    state: 'ENABLED',
    type: 'object',
    tags: ['search'],
    variants: {
      classic: { model: 'bm25' },
      hybrid: { model: 'hybrid', weights: { text: 0.6, vector: 0.4 }, rerank: true, depth: 200 },
    },
    variantDescriptions: { hybrid: 'Text and vectors together' },
    defaultVariant: 'classic',
    rules: [
      {
        id: 'trial',
        when: {
          any: [
            { flag: 'payments-v2', variant: 'on' },
            {
              not: {
                all: [
                  { attr: 'age', op: 'between', value: [18, 30] },
                  { attr: 'beta', op: 'exists' },
                ],
              },
            },
          ],
        },
        schedule: { from: '2027-01-10T09:00:00Z' },
        split: {
          weights: [
            ['classic', 3],
            ['hybrid', 1],
          ],
        },
      },
    ],
  },
  'page-size': {
    state: 'ENABLED',
    variants: { small: 20, large: 50 },
    defaultVariant: 'small',
    targeting: { if: [{ '==': [{ var: 'device' }, 'desktop'] }, 'large', null] },
  },
  recommendations: { ...onOff, defaultVariant: 'on', killSwitch: true, tags: ['search'] },
  'image-cdn': { ...onOff, rules: [{ id: 'ramp', rollout: { percent: 0 }, variant: 'on' }] },
  'winter-sale': { ...onOff, state: 'DISABLED', tags: ['growth'] },
};

const segments = {
  staff: { attr: 'email', op: 'ends_with', value: '@example.com' },
  paying: { attr: 'plan', op: 'in', value: ['pro', 'team'] },
};

export const stockShop = (daemon: Daemon) => daemon.text('PUT', '/document', { flags, segments });

export const keyOf = (i: number) => `flag-${String(i).padStart(5, '0')}`;

export function stockMany(daemon: Daemon) {
  const rules = [{ id: 'pro', when: { attr: 'plan', op: 'eq', value: 'pro' }, variant: 'on' }];
  const many = Array.from(
    { length: 10_000 },
    (_, i) => [keyOf(i), { ...onOff, tags: [`team-${i % 20}`], rules }] as const,
  );
  return daemon.text('PUT', '/document', { flags: Object.fromEntries(many) });
}
