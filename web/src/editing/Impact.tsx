import { useCallback } from 'preact/hooks';
import { useResource } from '../api/useResource';
import type { Json } from '../json/value';
import { useConsole } from '../shell/context';
import { count, counted, percent } from '../ui/format';
import { Notice } from '../ui/Notice';

interface Moves {
  contexts: number;
  changed: number;
  moves: { from: string | null; to: string | null; count: number }[] | null;
}

const variantLabel = (name: string | null) =>
  name === null || name === '' ? <em>no variant</em> : <code>{name}</code>;

/** How many of the app's profiles a version of a flag would move. Saving doesn't wait for it. */
export function Impact({ flag, draft }: { flag: string; draft: Json }) {
  const { api } = useConsole();
  const load = useCallback(
    () => api.json<Moves>('POST', ['flags', flag, 'impact'], { body: { draft } }),
    [api, flag, draft],
  );
  const { data, error } = useResource(load, { when: () => false });
  if (error) return <Notice tone="warning">Who would move is not known. {error.message}</Notice>;
  if (!data) return <Notice icon="people">Counting the profiles that this moves…</Notice>;
  if (data.contexts === 0) {
    return (
      <Notice icon="people">
        This app has no profiles, so who would move is not known. A backend can send them to{' '}
        <code>POST /api/v1/profiles</code>.
      </Notice>
    );
  }
  if (data.changed === 0)
    return <Notice icon="people">This moves none of the {counted(data.contexts, 'profile')}.</Notice>;
  return (
    <Notice tone="info" icon="people">
      <strong>
        This moves {count(data.changed)} of {counted(data.contexts, 'profile')} ({percent(data.changed / data.contexts)}
        ).
      </strong>
      <ul>
        {data.moves?.map((move, i) => (
          <li key={i}>
            {count(move.count)} from {variantLabel(move.from)} to {variantLabel(move.to)}
          </li>
        ))}
      </ul>
    </Notice>
  );
}
