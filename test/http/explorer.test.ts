import { expect, test } from 'vitest';
import { createHistory, hashOf, MAX_U256, PROGRAMS, txOf, USERS } from '../query/history.js';
import { cutOff } from '../query/outage.js';
import { openPage } from '../support/browser.js';
import { createDatabase } from '../support/postgres.js';
import { serve } from './client.js';

const MARKUP = '<img src=x onerror="document.title=1"><script>document.title=1</script>';

async function openExplorer(context, database) {
  const server = await serve(database);
  const page = await openPage(context);
  page.setDefaultTimeout(60_000);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('request', (request) => request.url().startsWith(server.url) || faults.push(request.url()));
  await page.goto(server.url);
  const card = (name) => page.getByRole('region', { name, exact: true });
  const search = async (text) => {
    await page.getByRole('searchbox').fill(text);
    await page.keyboard.press('Enter');
  };
  return { page, faults, card, search };
}

test('shows rows as they come and change, exactly and as text, and finds them', async (context) => {
  const history = await createHistory();
  const { page, faults, card, search } = await openExplorer(context, history);
  await page.getByText('No messages yet').waitFor();

  const event = history.event({ block: null, args: { to: USERS[1], value: MAX_U256, [MARKUP]: `${MARKUP}\u202e` } });
  const failed = history.message({ block: 2, method: MARKUP, args: { memo: MARKUP }, reply: { error: MARKUP } });
  history.message({ value: '1000000000000000001' });
  await history.commit();
  const events = card('Events');
  await events.getByText('preconfirmed').waitFor();
  expect(await events.textContent()).toContain(`value ${MAX_U256}${MARKUP} "${MARKUP}\\u202e"`);
  await card('Messages').getByText('1.000000000000000001 ETH').waitFor();
  await card('Activity').getByText('2 messages').waitFor();
  expect(await card('Programs').locator('.row').count()).toBe(3);
  expect(await page.getByRole('status').textContent()).toBe('Live');

  // An open row stays where it is, and still changes.
  await events.locator('.name').click();
  await events.getByText('seen at').waitFor();
  history.event({ name: 'Approval' });
  await history.setStatus('event', event, 'finalized');
  await events.locator('.badge', { hasText: 'finalized' }).waitFor();
  await events.getByText('Paused').waitFor();
  expect(await events.locator('.row').count()).toBe(1);
  await events.locator('.name').click();
  await events.getByText('Approval').waitFor();
  await history.withdraw('event', event);
  await events.getByText('Vft.Transfer').waitFor({ state: 'detached' });

  await page.getByRole('button', { name: 'Failed' }).click();
  await card('Messages').getByText('ETH').waitFor({ state: 'detached' });
  await page.setViewportSize({ width: 360, height: 700 });
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);

  await search(` ${failed.id.toUpperCase()} `);
  await card('Messages').locator('dd', { hasText: '0x01000300' }).waitFor();
  expect(await card('Messages').locator('.outcome').textContent()).toBe(MARKUP);
  expect(await page.locator('main img, main script').count()).toBe(0);
  await card('Messages')
    .getByRole('link', { name: txOf(2) })
    .click();
  await card('Batches').waitFor();
  await search(PROGRAMS[0]);
  await card('Programs').getByText('state hash').waitFor();

  const id = hashOf('9', 1);
  await search(id);
  await page.getByText('Nothing found').waitFor();
  history.message({ id, method: 'Late' });
  await history.commit();
  await card('Messages').locator('.name', { hasText: 'Late' }).waitFor();

  await search(MARKUP);
  await page.getByText('Not a hash or address').waitFor();
  expect(await page.locator('h1').textContent()).toBe(MARKUP);
  expect(await page.title()).toBe('Vara.eth explorer');
  expect(faults).toEqual([]);
});

test('says what is wrong, and recovers without a reload', async (context) => {
  const databaseUrl = await createDatabase();
  const { page, faults } = await openExplorer(context, { databaseUrl });
  const alert = page.getByRole('alert');
  await alert.getByText('Schema vara_eth is missing').waitFor();
  await createHistory(databaseUrl);
  await page.getByText('No events yet').waitFor();

  const restore = await cutOff(databaseUrl);
  await alert.getByText('cannot reach its database').waitFor();
  expect(await page.getByRole('status').textContent()).toBe('Unavailable');
  await restore();
  await alert.waitFor({ state: 'hidden' });
  expect(faults).toEqual([]);
});
