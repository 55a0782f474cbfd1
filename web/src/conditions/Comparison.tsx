import { useState } from 'preact/hooks';
import { useFaults } from '../editing/Faults';
import { TextAt } from '../editing/inputs';
import { useCatalog } from '../flags/catalog';
import type { Cursor } from '../json/cursor';
import { asList } from '../json/value';
import { Chips } from '../ui/Chips';
import { Select } from '../ui/Field';
import { noAttribute, operators, readValue, reshape, typeOfLeaf, type ValueType } from './leaf';
import { TypeSelect, ValueAt } from './Value';

export function AttributeAt({ at }: { at: Cursor }) {
  const { attributes } = useCatalog();
  return (
    <TextAt bare code at={at} label="Attribute" placeholder="attribute" blank={noAttribute} suggestions={attributes} />
  );
}

export function Comparison({ at }: { at: Cursor }) {
  const [chosen, setChosen] = useState<ValueType>('text'); // for a list that is still empty
  const [op, value] = [at.at('op').text ?? '', at.at('value')];
  const { shape, types = [] } = operators.get(op) ?? {};
  const type = typeOfLeaf(at.value) ?? chosen;
  const invalid = useFaults(value).length > 0;
  const change = (op: string, type: ValueType) => {
    setChosen(type);
    at.change((leaf) => reshape(leaf, op, type));
  };
  return (
    <>
      <AttributeAt at={at.at('attr')} />
      <Select
        bare
        size="fit"
        label="Operator"
        value={op}
        options={[...operators].map(([name, { label }]) => [name, label])}
        onChange={(name) => change(name, type)}
      />
      {shape === 'one' && <ValueAt at={value} type={type} label="Value" />}
      {shape === 'range' && (
        <>
          <ValueAt at={value.at(0)} type={type} label="Lowest value" />
          <ValueAt at={value.at(1)} type={type} label="Highest value" />
        </>
      )}
      {shape === 'list' && (
        <Chips
          bare
          label="Values"
          placeholder="type or paste"
          invalid={invalid}
          items={value.items.map((item) => item.text ?? '')}
          onAdd={(texts) => value.change((list) => [...asList(list), ...texts.map((text) => readValue(text, type))])}
          onRemove={(i) => {
            setChosen(type);
            value.at(i).set(undefined);
          }}
        />
      )}
      {types.length > 1 && <TypeSelect value={type} types={types} onChange={(next) => change(op, next)} />}
    </>
  );
}
