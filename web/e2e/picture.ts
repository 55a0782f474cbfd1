import { resolve } from 'node:path';
import { expect, field, group, signIn, test } from './fixtures';
import { stockShop } from './shop';

test.use({ viewport: { width: 1400, height: 880 } });

test('the picture in the docs', async ({ page, daemon }) => {
  await stockShop(daemon);
  for (let i = 0; i < 240; i++) await daemon.evaluate('one-page-checkout', { targetingKey: `user-${i}` });
  await expect.poll(() => daemon.text('GET', '/flags/one-page-checkout')).toContain('lastEvaluated');
  await signIn(page, daemon, '/flag/one-page-checkout', (await daemon.newKey('release-team', 'admin')).secret);
  const context = { targetingKey: 'user-7', plan: 'pro', app_version: '2.4.1' };
  await field(page, 'Context').fill(JSON.stringify(context, null, 2));
  await field(page, 'Rollout percentage').fill('75');
  await field(page, 'Rollout percentage').blur();
  await expect(group(page, 'Rule 2')).toContainText('Matches the test');
  await page.mouse.move(0, 0);
  await page.screenshot({ path: resolve(import.meta.dirname, '../../docs/console.png') });
});
