import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eventParser } from '../../src/sse.js';
import { equal, parseValues } from '../../src/values.js';

const seeded = { seed: 8, numRuns: 500 };
const encode = (text: string) => new TextEncoder().encode(text);

function parseInPieces(bytes: Uint8Array, cuts: number[]): string[] {
  const parse = eventParser();
  const places = [0, ...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b)];
  return places.flatMap((from, i) => parse(bytes.subarray(from, places[i + 1])));
}

test.each([
  ['data: a\n\n', ['a']],
  ['\uFEFFdata:a\r\ndata:  b\r\n\r\n', ['a\n b']],
  [': keep-alive\n\nretry: 5\nid: 1\n\n', []],
  ['event: other\ndata: a\n\ndata: b\n\n', ['b']],
  ['data: a\u2028b: c\n\n', ['a\u2028b: c']],
  ['data: cut off\n', []],
])('the stream %j holds %j', (text, events) => {
  expect(eventParser()(encode(text))).toEqual(events);
});

test('events are the same wherever the stream is cut, with any line ending', () => {
  const texts = fc.array(fc.string({ unit: 'grapheme' }).map((text) => JSON.stringify(text)));
  fc.assert(
    fc.property(
      texts,
      fc.constantFrom('\n', '\r', '\r\n'),
      fc.array(fc.nat(), { size: 'medium' }),
      (sent, end, cuts) => {
        const stream = sent.map((text) => `: hello${end}data: 1${end}data: ${text}${end}${end}`).join('');
        expect(parseInPieces(encode(stream), cuts)).toEqual(sent.map((text) => `1\n${text}`));
      },
    ),
    seeded,
  );
});

test('any bytes parse the same in pieces as whole', () => {
  const piece = fc.oneof(
    fc.constantFrom('data', 'event', ':', ' ', '\r', '\n').map(encode),
    fc.uint8Array({ maxLength: 3 }),
  );
  fc.assert(
    fc.property(fc.array(piece, { size: 'medium' }), fc.array(fc.nat()), (pieces, cuts) => {
      const bytes = Buffer.concat(pieces);
      expect(parseInPieces(bytes, cuts)).toEqual(eventParser()(bytes));
    }),
    seeded,
  );
});

test.each([
  ['{"a":1,"b":[2]}', '{"b":[2],"a":1}', true],
  ['[]', '{}', false],
  ['[1,2]', '[2,1]', false],
  ['{"a":null}', '{"b":null}', false],
  ['{"a":1}', '{"a":1,"b":1}', false],
  ['{"__proto__":{}}', '{"b":{}}', false],
  ['null', '{}', false],
])('%s equals %s: %s', (a, b, same) => {
  expect([equal(JSON.parse(a), JSON.parse(b)), equal(JSON.parse(b), JSON.parse(a))]).toEqual([same, same]);
});

test.each(['null', '{}', '{"data":[]}', '{"data":null}', '<html>'])('%s is not values', (text) => {
  expect(() => parseValues(text)).toThrow();
});
