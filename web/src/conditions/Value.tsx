import { NumberAt, TextAt } from '../editing/inputs';
import type { Cursor } from '../json/cursor';
import { Select } from '../ui/Field';
import { typeLabels, type ValueType } from './leaf';

const examples = { text: 'empty text', semver: '2.1.0', date: '2027-01-10' };

export function ValueAt({ at, type, label }: { at: Cursor; type: ValueType; label: string }) {
  if (type === 'number') return <NumberAt bare at={at} label={label} placeholder="number" />;
  if (type === 'boolean') {
    return (
      <Select
        bare
        label={label}
        value={at.value === true}
        options={[
          [true, 'true'],
          [false, 'false'],
        ]}
        onChange={(value) => at.set(value)}
      />
    );
  }
  return (
    <TextAt
      bare
      at={at}
      label={label}
      blank=""
      placeholder={type === 'text' && at.value !== '' ? 'value' : examples[type]}
    />
  );
}

export function TypeSelect({
  value,
  types,
  onChange,
}: {
  value: ValueType;
  types: ValueType[];
  onChange: (type: ValueType) => void;
}) {
  return (
    <Select
      bare
      size="fit"
      label="Type of the value"
      value={value}
      options={types.map((type) => [type, typeLabels[type]])}
      onChange={onChange}
    />
  );
}
