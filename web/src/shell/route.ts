import { queryString, type Query } from '../api/client';

export const root = '/_/flags';

export interface Route {
  path: string[];
  query: Query;
}

// A browser would resolve "." and "..", so every name of only dots gets two more.
const encode = (name: string) => (/^\.+$/.test(name) ? name + '..' : encodeURIComponent(name));

function decode(segment: string): string {
  try {
    return /^\.{3,}$/.test(segment) ? segment.slice(2) : decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

export const hrefOf = ({ path, query }: Route) => [root, ...path.map(encode)].join('/') + queryString(query);

export const routeOf = (url: { pathname: string; search: string }): Route => ({
  path: url.pathname.slice(root.length).split('/').filter(Boolean).map(decode),
  query: Object.fromEntries(new URLSearchParams(url.search)),
});
