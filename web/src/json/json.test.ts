import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse, readJson, readNumber, readObject } from './parse';
import { compact, pretty } from './print';
import { Num, Unfinished, equal, findUnfinished, json, pointer, put } from './value';

const seeded = { seed: 9, numRuns: 500 };

test('digits and the order of members survive', () => {
  const text = '{"b":18446744073709551615,"10":1.50,"__proto__":{"2":-0,"1":1E400},"":[null,true,"\\"\\n"]}';
  expect(compact(parse(text))).toBe(text);
  expect(compact(parse(pretty(parse(text))))).toBe(text);
});

test('any JSON is read as JSON.parse reads it, and printed so that it reads back', () => {
  fc.assert(
    fc.property(fc.json({ stringUnit: 'binary' }), (text) => {
      expect(JSON.parse(compact(parse(text)))).toEqual(JSON.parse(text));
      expect(equal(parse(pretty(parse(text))), parse(text))).toBe(true);
    }),
    seeded,
  );
});

test('damaged JSON is refused exactly when JSON.parse refuses it', () => {
  const accepts = (read: (text: string) => unknown, text: string) => {
    try {
      read(text);
      return true;
    } catch (error) {
      expect(error).toBeInstanceOf(SyntaxError);
      return false;
    }
  };
  const junk = fc.constantFrom('', ',', '"', '\\', '0', '-', '.', 'e', '{', '}', '[', ']', ':', '\n', '\t', '\u00a0');
  fc.assert(
    fc.property(fc.json(), fc.nat(), fc.nat(2), junk, (text, at, cut, insert) => {
      const damaged = text.slice(0, at % text.length) + insert + text.slice((at % text.length) + cut);
      expect(accepts(parse, damaged)).toBe(accepts(JSON.parse, damaged));
    }),
    { ...seeded, numRuns: 3000 },
  );
});

test.each([
  ['{"a": 1,\n "a": 2}', 'Line 2, column 2: "a" is given twice.'],
  ['{a: 1}', 'Line 1, column 2: expected a name in double quotes.'],
  ['[1,]', 'Line 1, column 4: expected a value; text needs double quotes.'],
  ['"open', 'Line 1, column 1: this text has no closing quote.'],
  ['1 2', 'Line 1, column 3: expected the end of the text.'],
  ['['.repeat(100_000), 'Line 1, column 1002: this is nested more than 1000 levels deep.'],
])('a fault is placed, and the text kept: %#', (text, fault) => {
  expect(readJson(text)).toEqual(new Unfinished(text, fault));
});

test('a field takes only its own kind of value', () => {
  expect(readNumber(' 1.0 ')).toEqual(new Num('1.0'));
  for (const text of ['', '1.', '01', 'true', '"1"']) expect(readNumber(text)).toBeInstanceOf(Unfinished);
  expect(readObject('[]')).toBeInstanceOf(Unfinished);
});

test('a member that is cleared and typed again returns to its place', () => {
  const original = parse('{"a":1,"b":{"x":1,"y":2},"c":3}');
  const cleared = put(original, ['b', 'x'], undefined, original);
  expect(cleared).toEqual(parse('{"a":1,"b":{"y":2},"c":3}'));
  expect(equal(put(cleared, ['b', 'x'], json(1), original), original)).toBe(true);
  expect(compact(put(original, ['new', 'inner'], true, original) ?? null)).toMatch(/"c":3,"new":\{"inner":true\}\}$/);
  expect(put(original, ['absent', 'inner'], undefined)).toBe(original);
});

test('unfinished values are found by their pointers', () => {
  const draft = json({ 'a/b~': [1, readNumber('x')] });
  expect(findUnfinished(draft).map(({ path }) => pointer(path))).toEqual(['/a~1b~0/1']);
});
