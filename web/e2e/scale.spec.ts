import { choose, expect, field, signIn, test } from './fixtures';
import { keyOf, stockMany } from './shop';

test('10,000 flags are all within reach, with few on the page and one read for a change', async ({ page, daemon }) => {
  await stockMany(daemon);
  await signIn(page, daemon, `/flag/${keyOf(7000)}`);
  const rows = page.getByRole('complementary').getByRole('listitem').getByRole('link');
  const row = (i: number) => rows.filter({ hasText: keyOf(i) });
  await expect(page.getByText('10,000 flags')).toBeVisible();
  await expect(row(7000)).toBeInViewport();
  expect(await rows.count()).toBeLessThan(60);
  await row(7000).press('End');
  await expect(row(9999)).toBeFocused();
  await expect(row(9999)).toBeInViewport();

  await choose(page, 'Tag', 'team-3');
  await expect(page.getByText('500 of 10,000 flags')).toBeVisible();
  await field(page, 'Search flags').fill('04243');
  await expect(rows).toHaveText([/flag-04243/]);

  // A stream that opens late has the list read again. That is over once a change has come through.
  await daemon.text('PATCH', `/flags/${keyOf(4243)}`, { tags: ['team-3', 'heard'] });
  await expect(row(4243)).toContainText('heard');
  const listReads: string[] = [];
  page.on('request', (request) => {
    if (new URL(request.url()).pathname === '/api/v1/flags') listReads.push(request.url());
  });
  await daemon.text('PATCH', `/flags/${keyOf(4243)}`, { killSwitch: true });
  await expect(row(4243)).toContainText('Killed');
  expect(listReads).toEqual([]);
});
