import { writeFileSync } from 'node:fs';
import { button, expect, field, group, link, onOff, signIn, test } from './fixtures';
import { inspect } from './inspect';
import { stockShop } from './shop';

test('the views of flags are accessible, and fit', async ({ page, daemon }) => {
  await page.goto(daemon.url('admin', '/_/flags'));
  await expect(field(page, 'Key')).toBeFocused();
  await inspect(page, 'sign-in');
  await signIn(page, daemon);
  await inspect(page, 'empty');
  await link(page, 'Create the first flag').click();
  await inspect(page, 'new-flag');

  await stockShop(daemon);
  for (const key of ['search-ranking', 'page-size', 'recommendations', 'one-page-checkout']) {
    await page.getByRole('link', { name: key }).click();
    await expect(group(page, 'Answer')).toBeVisible();
    await inspect(page, key);
  }
  await button(page, 'Kill switch').click();
  await inspect(page, 'kill');
  await button(page, 'Cancel').click();
  await field(page, 'Rollout percentage').fill('50');
  await button(page, 'Review and save').click();
  await inspect(page, 'review');
  await daemon.text('PATCH', '/flags/one-page-checkout', { description: 'Checkout, all on one page' });
  await expect(page.getByRole('dialog')).toContainText('Someone else saved first');
  await inspect(page, 'conflict');
  await button(page, 'Keep editing').click();
  for (const tab of ['JSON', 'Code', 'History']) {
    await link(page, tab).click();
    if (tab === 'History') await button(page, 'Description changed').click();
    await inspect(page, tab.toLowerCase());
  }
});

test('the other views are accessible, and fit', async ({ page, launch }, info) => {
  const file = info.outputPath('flags.json');
  writeFileSync(file, JSON.stringify({ flags: { 'from-file': onOff, broken: { ...onOff, defaultVariant: 'of' } } }));
  const daemon = await launch('--db', `sqlite:${info.outputPath('flags.db')}`, '--uri', `file:${file}`);
  await stockShop(daemon);
  await daemon.newKey('storefront', 'backend', 'shop');
  await signIn(page, daemon);
  await inspect(page, 'list');
  await page.getByRole('link', { name: 'broken' }).click();
  await inspect(page, 'invalid');
  writeFileSync(file, '{"flags": ');
  await link(page, 'Sources').click();
  await expect(page.getByText('Serving its last good flags')).toBeVisible();
  await inspect(page, 'sources');
  await link(page, 'Segments').click();
  await page.getByRole('link', { name: 'staff' }).click();
  await inspect(page, 'segment');
  await link(page, 'Audit log').click();
  await inspect(page, 'audit');
  await link(page, 'Keys').click();
  await inspect(page, 'keys');
  await button(page, 'New key').click();
  await inspect(page, 'new-key');
});
