import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scaleOver } from './scale';

test('ticks are round', () => {
  expect(scaleOver([0.089, 0.174]).ticks).toEqual([0.05, 0.1, 0.15, 0.2]);
  expect(scaleOver([-Infinity, NaN]).ticks[0]).toBe(0);
});

test('a few ticks cover every value', () => {
  fc.assert(
    fc.property(fc.array(fc.double({ min: -1e4, max: 1e4, noNaN: true }), { minLength: 1 }), (values) => {
      const { ticks, place } = scaleOver(values);
      const [first = NaN, last = NaN] = [ticks[0], ticks.at(-1)];
      expect(ticks.length).toBeLessThan(8);
      for (const value of values) expect(first + place(value) * (last - first)).toBeCloseTo(value, 6);
    }),
    { seed: 9 },
  );
});
