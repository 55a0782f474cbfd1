import { NameAt, TextAt } from '../editing/inputs';
import { useCatalog, useSuggestions } from '../flags/catalog';
import type { Cursor } from '../json/cursor';
import { Unfinished, json } from '../json/value';

const noFlag = new Unfinished('', 'Name a flag.');

export const newFlagCondition = () => json({ flag: noFlag, variant: new Unfinished('', 'Choose its variant.') });

export const newSegmentCondition = () => json({ segment: new Unfinished('', 'Choose a segment.') });

/** Another flag and the variant that it must give: a condition, or a prerequisite. */
export function FlagGives({ at }: { at: Cursor }) {
  const key = at.at('flag').text ?? '';
  const variants = useCatalog().byKey.get(key)?.variants ?? [];
  return (
    <>
      <span class="word">Flag</span>
      <TextAt
        bare
        code
        at={at.at('flag')}
        label="Flag"
        placeholder="key"
        blank={noFlag}
        suggestions={useSuggestions(key)}
      />
      <span class="word">gives</span>
      <NameAt bare at={at.at('variant')} label="Its variant" names={variants} />
    </>
  );
}

export function InSegment({ at }: { at: Cursor }) {
  return (
    <>
      <span class="word">Is in the segment</span>
      <NameAt
        bare
        at={at.at('segment')}
        label="Segment"
        names={useCatalog().segments.data?.map(({ key }) => key) ?? []}
      />
    </>
  );
}
