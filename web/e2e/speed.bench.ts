import type { Locator } from '@playwright/test';
import { expect, field, onOff, signIn, test } from './fixtures';
import { stockMany } from './shop';

function report(what: string, times: number[]): void {
  const median = times.toSorted((a, b) => a - b)[Math.floor(times.length / 2)] ?? NaN;
  console.log(`${what}: ${median.toFixed(0)} ms (median of ${times.length})`);
}

/** Types a text, and returns how long each character took to be rendered and laid out. */
const typingTimes = (input: Locator, text: string) =>
  input.evaluate(async (element: HTMLInputElement, text) => {
    const times: number[] = [];
    for (const character of text) {
      await new Promise(requestAnimationFrame);
      const start = performance.now();
      element.value += character;
      element.dispatchEvent(new InputEvent('input', { bubbles: true }));
      await Promise.resolve(); // Preact renders in a microtask.
      document.body.getBoundingClientRect();
      times.push(performance.now() - start);
    }
    return times;
  }, text);

test('an app of 10,000 flags', async ({ page, daemon }) => {
  await stockMany(daemon);
  const when = { all: ['plan', 'country', 'device'].map((attr) => ({ attr, op: 'in', value: ['a', 'b'] })) };
  const rules = Array.from({ length: 50 }, (_, i) => ({
    id: `rule-${i}`,
    when,
    rollout: { percent: i },
    variant: 'on',
  }));
  await daemon.text('PUT', '/flags/flag-00000', { ...onOff, rules });
  await signIn(page, daemon);

  const [first, all]: [number[], number[]] = [[], []];
  for (let i = 0; i < 7; i++) {
    await page.reload({ waitUntil: 'commit' });
    const timeUntil = async (selector: string, text: string) => {
      const seen = ([selector, text]: string[]) =>
        document.querySelector(selector ?? '')?.textContent.includes(text ?? '') && performance.now();
      return Number(await (await page.waitForFunction(seen, [selector, text])).jsonValue());
    };
    first.push(await timeUntil('.link-list', 'flag-00000'));
    all.push(await timeUntil('.list-count', '10,000 flags'));
  }
  report('From a reload to the first rows', first);
  report('From a reload to all flags', all);
  report('A keystroke in the search', await typingTimes(field(page, 'Search flags'), 'flag-0000'));
  await page.getByRole('link', { name: 'flag-00000' }).click();
  await expect(field(page, 'Rule id')).toHaveCount(50);
  report('A keystroke in a flag of 50 rules', await typingTimes(field(page, 'Rule id').first(), '-renamed-by-typing'));
});
