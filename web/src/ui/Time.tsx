import { moment, relative } from './format';
import { useNow } from './hooks';

export function Time({ at }: { at: string }) {
  return (
    <time dateTime={at} title={moment(at)}>
      {relative(at, useNow(20_000))}
    </time>
  );
}
