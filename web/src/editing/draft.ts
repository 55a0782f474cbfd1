import type { Item, Kind } from '../api/items';
import { equal, isObject, put, type Json } from '../json/value';
import { mergeFlags } from './merge';

/** What is being edited, and the saved version that the edit began from. */
export interface Draft {
  base: Item;
  body: Json;
  /** The body before each edit, oldest first. A draft that takes up another version starts without. */
  past?: Json[];
}

const mostUndone = 100;

/** An edit that `continues` the last one is undone with it. */
export function edit(draft: Draft, body: Json, continues: boolean): Draft {
  if (body === draft.body) return draft;
  const { past = [] } = draft;
  return { ...draft, body, past: continues && past.length > 0 ? past : [...past, draft.body].slice(-mostUndone) };
}

export function undo(draft: Draft): Draft {
  const body = draft.past?.at(-1);
  return body === undefined ? draft : { ...draft, body, past: draft.past?.slice(0, -1) };
}

export const startDraft = (item: Item): Draft => ({ base: item, body: item.body });

export const isEdited = (draft: Draft) => !equal(draft.base.body, draft.body);

/** Puts a draft on top of a later version. A segment is one condition, so the draft replaces it whole. */
export function combine(kind: Kind, draft: Draft, latest: Item): { merged: Json; clashes: string[] } {
  if (kind === 'segments') return { merged: draft.body, clashes: ['the condition'] };
  return mergeFlags(draft.base.body, draft.body, latest.body);
}

const withoutSwitch = (flag: Json) => put(put(flag, ['killSwitch'], undefined), ['offVariant'], undefined);

/**
 * Moves a draft on to the latest version, where that needs no decision. The kill switch is a step of
 * its own, so an edit neither undoes it nor is held up by it. Otherwise the base stays: a conflict.
 */
export function follow(draft: Draft, latest: Item): Draft {
  if (draft.base === latest) return draft;
  if (equal(draft.base.body, latest.body)) return { ...draft, base: latest };
  if (!isEdited(draft) || equal(draft.body, latest.body)) return startDraft(latest);
  if (isObject(draft.body) && equal(withoutSwitch(draft.base.body), withoutSwitch(latest.body))) {
    const { merged, clashes } = mergeFlags(draft.base.body, draft.body, latest.body);
    if (clashes.length === 0) return { base: latest, body: merged };
  }
  return draft;
}
