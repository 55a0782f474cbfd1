import { useMemo, useState } from 'preact/hooks';
import { pretty } from '../json/print';
import type { Json } from '../json/value';
import { counted } from '../ui/format';
import { compareLines, fold, type Line } from './lines';

const linesOf = (value: Json) => (value === null ? [] : pretty(value).split('\n'));

function DiffLine({ kind, text }: Line) {
  if (kind === 'same') return <span>{text}</span>;
  return kind === 'added' ? <ins>{text}</ins> : <del>{text}</del>;
}

/** Null stands for something that doesn't exist. */
export function Diff({ before, after, label = 'Difference' }: { before: Json; after: Json; label?: string }) {
  const [whole, setWhole] = useState(false);
  const lines = useMemo(() => compareLines(linesOf(before), linesOf(after)), [before, after]);
  return (
    <div class="diff" role="group" aria-label={label} tabIndex={0}>
      {(whole ? lines : fold(lines)).map((line, i) =>
        typeof line === 'number' ? (
          <button key={i} type="button" onClick={() => setWhole(true)}>
            {counted(line, 'unchanged line')}
          </button>
        ) : (
          <DiffLine key={i} {...line} />
        ),
      )}
    </div>
  );
}
