import { Problem } from '../api/client';
import { TextField } from '../ui/Field';
import { useCatalog, useSuggestions } from './catalog';

/** Asks for a flag in the database, since only those can be changed. */
export function FlagPicker({ value, onInput }: { value: string; onInput: (key: string) => void }) {
  const flag = useCatalog().byKey.get(value);
  let hint = flag ? flag.description : 'Type to search the app’s flags.';
  if (flag?.readOnly) hint = 'This flag comes from another source. Copy it to the database first.';
  else if (flag && flag.state !== 'serving') hint = `This flag is ${flag.state}, so its rules reach nobody.`;
  return (
    <TextField
      code
      required
      autofocus
      label="Flag"
      hint={hint}
      invalid={flag?.readOnly}
      value={value}
      onInput={onInput}
      suggestions={useSuggestions(value, true)}
    />
  );
}

export const noStoredFlag = new Problem(
  'The database has no flag of that key. Choose one of those that the field offers.',
);

export function useStoredFlag(key: string) {
  const flag = useCatalog().byKey.get(key);
  return flag?.readOnly ? undefined : flag;
}
