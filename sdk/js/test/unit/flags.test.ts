import { expect, test, vi } from 'vitest';
import type { ClientOptions, Resolved } from '../../src/index.js';
import { eachWorld, inTrial, pass, refusal, type World } from './world.js';

let world: World;
eachWorld((next) => (world = next));

test('a flag has its value, or the fallback if it is missing or of another type', async () => {
  world.serve({ data: { on: true, zero: 0, text: '', list: [1] } });
  const { getFlag, ready } = world.open();
  expect(getFlag('on', false)).toBe(false);
  await pass();
  await ready;
  expect([getFlag('on', false), getFlag('zero', 1), getFlag('text', 'x'), getFlag('list', null)]).toEqual([
    true,
    0,
    '',
    [1],
  ]);
  expect([getFlag('none', 7), getFlag('on', 'x'), getFlag('zero', {}), getFlag('list', 2)]).toEqual([7, 'x', {}, 2]);
});

test.each(['__proto__', 'constructor', 'toString'])('%s is only a key', async (key) => {
  const client = world.open({ initial: { data: {} } });
  await pass();
  expect(client.getFlag(key, null)).toBeNull();
  world.serve(
    JSON.parse(`{"data":{"${key}":{"a":1}},"details":{"${key}":{"variant":"v","experiment":"e"}}}`) as Resolved,
  );
  await pass();
  expect(client.getFlag(key, null)).toEqual({ a: 1 });
  await pass();
  expect(world.stored).toEqual(['saw v']);
});

test('listeners hear which keys changed, and an unchanged object stays the same one', async () => {
  const initial = { data: { same: { a: 1, b: [2] }, changed: 1, gone: 1, explained: 1 } };
  const client = world.open({ initial });
  const same = client.getFlag('same', { b: [0] });
  const heard: (readonly string[])[] = [];
  client.subscribe(() => {
    throw new Error('a bug');
  });
  const stop = client.subscribe((keys) => heard.push(keys));
  world.serve({
    data: { same: { b: [2], a: 1 }, changed: 2, explained: 1, new: 1 },
    details: { explained: { experiment: 'e' } },
  });
  await pass();
  stop();
  world.serve({ data: { same } });
  await pass();

  expect(heard).toEqual([['gone', 'changed', 'explained', 'new']]);
  expect(client.getFlag('same', {})).toBe(same);
  expect([Object.isFrozen(same.b), Object.isFrozen(initial.data.same)]).toEqual([true, false]);
  expect(world.errors).toContain('Burgee: a listener threw: a bug');
});

test.each([
  [{ url: undefined }, /url/],
  [{ profileId: '' }, /profileId/],
  [{ profileId: 17 }, /profileId/],
  [{ initial: { checkout: true } }, /initial must be of the form/],
])('%j is refused', (options, message) => {
  expect(() => world.open(options as Partial<ClientOptions>)).toThrow(message);
});

test('on a server it serves the initial values, and starts nothing', async () => {
  vi.stubGlobal('document', undefined);
  const client = world.open({ initial: inTrial('on') });
  await client.ready;
  client.track('click');
  expect([client.getFlag('checkout', false), vi.getTimerCount(), world.calls]).toEqual([true, 0, []]);
});

test('an outage keeps the last values, is told of once, and ends by itself', async () => {
  world.serve({ data: { n: 1 } });
  const client = world.open();
  const statuses: string[] = [];
  client.subscribe(() => statuses.push(client.status));
  await pass();
  world.fault = () => 'unreachable';
  world.endStreams();
  world.serve({ data: { n: 2 } });
  await pass(600_000);
  expect(client.getFlag('n', 0)).toBe(1);

  world.fault = () => undefined;
  await pass(30_000);
  expect([client.getFlag('n', 0), statuses]).toEqual([2, ['ready', 'stale', 'ready']]);
  expect(world.errors).toEqual(['Burgee: could not get flags: Failed to fetch']);
});

test('ready resolves when the first attempt fails, and when the client is closed', async () => {
  world.fault = () => refusal(403);
  const [failed, closed] = [world.open(), world.open()];
  await closed.close();
  await pass();
  await Promise.all([failed.ready, closed.ready]);
  expect([failed.status, world.calls.length]).toEqual(['error', 1]);
  expect(world.errors).toEqual(['Burgee: could not get flags: the daemon answered 403: not now']);
});

test.each([
  [0, [1000, 2000, 4000, 8000, 16_000, 30_000, 30_000]],
  [1, [500, 1000, 2000, 4000, 8000, 15_000, 15_000]],
])('with a roll of %d the waits are %j', async (roll, waits) => {
  vi.spyOn(Math, 'random').mockReturnValue(roll);
  const times: number[] = [];
  world.fault = () => (times.push(Date.now()), 'unreachable');
  world.open();
  await pass(100_000);
  expect(times.slice(1, 8).map((time, i) => time - (times[i] ?? 0))).toEqual(waits);
});

test('a stream that is cut after each first event is backed away from, and one that lasted is not', async () => {
  const client = world.open();
  for (let i = 0; i < 60; i++) {
    await pass(1000);
    world.endStreams();
  }
  expect(world.calls.length).toBeLessThan(9);
  await pass(45_000);
  world.endStreams();
  await pass(1000);
  expect([world.streams.size, client.status, world.errors]).toEqual([1, 'ready', []]);
});

test('coming online ends a wait, unless the daemon asked for it', async () => {
  world.fault = () => 'unreachable';
  world.open();
  await pass(100_000);
  world.calls.length = 0;
  world.fault = () => refusal(429, { 'Retry-After': '120' });
  world.fire('online');
  await pass();
  expect(world.calls).toHaveLength(1);
  world.fire('online');
  await pass(119_000);
  expect(world.calls).toHaveLength(1);
  await pass(32_000);
  expect(world.calls).toHaveLength(2);
});

test('keep-alives hold a stream open, and silence replaces it', async () => {
  world.open();
  for (let i = 0; i < 10; i++) {
    await pass(25_000);
    world.write(': keep-alive\n\n');
  }
  expect(world.calls).toHaveLength(1);
  await pass(62_000);
  expect([world.calls.length, world.streams.size]).toEqual([2, 1]);
});

test('while the daemon has no room for a stream, it polls', async () => {
  const full = () => Response.json({ type: 'urn:burgee:too-many-streams' }, { status: 503 });
  world.fault = ({ route }) => (route === 'stream' ? full() : undefined);
  world.serve({ data: { a: 1 } });
  const client = world.open();
  await pass();
  expect([client.status, client.getFlag('a', 0)]).toEqual(['ready', 1]);
  world.serve({ data: { a: 2 } });
  await pass(31_000);
  expect(client.getFlag('a', 0)).toBe(2);
  world.fault = () => undefined;
  await pass(31_000);
  expect([world.streams.size, world.errors]).toEqual([1, []]);
});

test('behind a proxy that holds streams back, it polls', async () => {
  world.fault = ({ route }) => (route === 'stream' ? 'hang' : undefined);
  world.serve({ data: { n: 1 } });
  const client = world.open();
  await pass(10_100);
  expect(client.getFlag('n', 0)).toBe(1);
  world.serve({ data: { n: 2 } });
  await pass(40_000);
  expect([client.getFlag('n', 0), client.status]).toEqual([2, 'ready']);
});

test("a captive portal's page, or a broken event, changes no value", async () => {
  world.serve({ data: { n: 1 } });
  const client = world.open();
  await pass();
  world.fault = () => new Response('<html>Sign in</html>');
  world.write('data: {"data":\n\n');
  await pass(2000);
  expect([client.getFlag('n', 0), client.status]).toEqual([1, 'stale']);
});

test('a hidden page gives up its connection, and polls until it is shown', async () => {
  const client = world.open();
  await pass();
  world.show('hidden');
  await pass();
  expect(world.calls).toHaveLength(1);
  world.serve({ data: { n: 1 } });
  await pass(60_000);
  expect([client.getFlag('n', 0), world.streams.size]).toEqual([1, 0]);
  world.show('visible');
  await pass();
  expect(world.streams.size).toBe(1);
});

test('an expired token is replaced once, for the stream and the events together', async () => {
  let valid = 'first';
  const key = vi.fn(() => new Promise<string>((resolve) => setTimeout(resolve, 2000, valid)));
  world.fault = (call) => (call.key === valid ? undefined : refusal(401));
  const client = world.open({ key });
  await pass(3000);
  valid = 'second';
  world.endStreams();
  client.track('click');
  await pass(4000);
  expect(key.mock.calls).toEqual([['u-1'], ['u-1']]);
  expect([world.stored, world.streams.size, world.errors]).toEqual([['click'], 1, []]);
});

test("another profile's token is not held on to", async () => {
  world.fault = (call) => (call.key === 'mine' ? undefined : refusal(403));
  const client = world.open({ key: vi.fn(() => 'mine').mockReturnValueOnce('theirs') });
  await pass(2000);
  expect(client.status).toBe('ready');
});

test.each([
  ['rejects', () => Promise.reject(new Error('signed out')), 'signed out'],
  ['hangs', () => new Promise<string>(() => undefined), 'the key function took too long'],
  ['gives nothing', () => '', 'the key function gave no text'],
])('a key function that %s is called again', async (_, broken, message) => {
  const client = world.open({
    key: vi.fn<() => string | Promise<string>>(() => 'good').mockImplementationOnce(broken),
  });
  await pass(12_000);
  expect([client.status, world.calls.map((call) => call.key)]).toEqual(['ready', ['good']]);
  expect(world.errors).toEqual([`Burgee: could not get flags: ${message}`]);
});
