import { unlessMissing, type Api, type Page, type Query } from '../api/client';
import { parse } from '../json/parse';
import { get, type Json } from '../json/value';

export interface Entry {
  revision: number;
  time: string;
  actor: string;
  action: string;
  app: string;
  key: string;
  before: Json;
  after: Json;
}

const pageSize = 50;

async function readPage(api: Api, path: string[], query: Query): Promise<Page<Entry>> {
  const text = await unlessMissing(api.text('GET', path, { query }));
  if (text === null) return { data: [] };
  const [page, exact] = [JSON.parse(text) as Page<Entry>, get(parse(text), 'data')];
  const data = page.data.map((entry, i) => ({
    ...entry,
    before: get(exact, i, 'before') ?? null,
    after: get(exact, i, 'after') ?? null,
  }));
  return { data, next: page.next };
}

/** Reads the newest entries, so many pages of them. */
export async function readEntries(api: Api, path: string[], query: Query, pages: number): Promise<Page<Entry>> {
  const entries: Page<Entry> = { data: [] };
  do {
    const limit = Math.min(1000, pages * pageSize - entries.data.length);
    const { data, next } = await readPage(api, path, { ...query, limit: String(limit), after: entries.next });
    entries.data.push(...data);
    entries.next = next;
  } while (entries.next && entries.data.length < pages * pageSize);
  return entries;
}
