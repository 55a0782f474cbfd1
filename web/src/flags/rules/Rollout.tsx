import { useContext } from 'preact/hooks';
import { Faults } from '../../editing/Faults';
import { NumberAt, RemoveButton, TextAt } from '../../editing/inputs';
import type { Cursor } from '../../json/cursor';
import { Editable } from '../../ui/Field';
import { useCatalog } from '../catalog';

export function SubjectAt({ at, label }: { at: Cursor; label: string }) {
  return (
    <>
      <span class="word">by</span>
      <TextAt
        bare
        code
        size="small"
        at={at}
        label={label}
        placeholder="targetingKey"
        suggestions={useCatalog().attributes}
      />
    </>
  );
}

export function Rollout({ at }: { at: Cursor }) {
  const editable = useContext(Editable);
  const percent = at.at('percent');
  const position = Math.min(100, Math.max(0, Number(percent.text) || 0));
  return (
    <>
      <div class="row top">
        <div class="row wrap">
          <input
            type="range"
            aria-label="Rollout"
            aria-valuetext={`${position}%`}
            min={0}
            max={100}
            value={Math.round(position)}
            style={{ '--filled': `${position}%` }}
            disabled={!editable}
            onInput={(event) => percent.set(event.currentTarget.valueAsNumber)}
          />
          <div class="with-unit">
            <NumberAt bare at={percent} label="Rollout percentage" inputMode="decimal" />
            <span>%</span>
          </div>
          <div class="row fit">
            <SubjectAt at={at.at('by')} label="Roll out by" />
          </div>
        </div>
        <RemoveButton what="the rollout" onClick={() => at.set(undefined)} />
      </div>
      <Faults at={at} />
    </>
  );
}
