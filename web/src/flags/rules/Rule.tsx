import { Component, type ComponentChildren } from 'preact';
import { useContext } from 'preact/hooks';
import { ConditionBuilder } from '../../conditions/ConditionBuilder';
import { Faults } from '../../editing/Faults';
import { EditButton, RemoveButton, TextAt } from '../../editing/inputs';
import type { Cursor } from '../../json/cursor';
import { Link } from '../../shell/Link';
import { Badge } from '../../ui/Badge';
import { IconButton } from '../../ui/Button';
import { Editable } from '../../ui/Field';
import { Icon } from '../../ui/Icon';
import { Notice } from '../../ui/Notice';
import type { Owner } from './owners';
import { Rollout } from './Rollout';
import { Schedule, newSchedule } from './Schedule';
import { Serve } from './Serve';

interface Props {
  rule: Cursor;
  place: { index: number; of: number };
  names: string[];
  owner: Owner | undefined;
  matched: boolean;
  onMove: (to: number) => void;
  onDrag: () => void;
  onRemove: () => void;
}

/** Of a flag's many rules, only the one that a keystroke changes is rendered again. */
export class Rule extends Component<Props> {
  override shouldComponentUpdate(next: Props): boolean {
    const shown = ({ rule, place, names, owner, matched }: Props) => [
      rule.value,
      place.index,
      place.of,
      JSON.stringify(names),
      owner,
      matched,
    ];
    const before = shown(this.props);
    return shown(next).some((value, i) => value !== before[i]);
  }

  override render() {
    return <RuleCard {...this.props} />;
  }
}

function RuleCard({ rule, place: { index, of }, names, owner, matched, onMove, onDrag, onRemove }: Props) {
  const editable = useContext(Editable) && owner?.noun !== 'experiment';
  const [when, schedule, rollout] = [rule.at('when'), rule.at('schedule'), rule.at('rollout')];
  const startDrag = (event: DragEvent) => {
    const card = (event.currentTarget as Element).closest('li');
    if (card) event.dataTransfer?.setDragImage(card, 16, 16);
    event.dataTransfer?.setData('application/x-rule', String(index));
    onDrag();
  };
  return (
    <Editable.Provider value={editable}>
      <div class={`rule ${matched ? 'matched' : ''}`} role="group" aria-label={`Rule ${index + 1}`}>
        <div class="rule-head">
          <span class="rule-number" draggable={editable} onDragStart={startDrag}>
            {editable && <Icon name="grip" />}
            {index + 1}
          </span>
          <div class="row wrap">
            <TextAt bare code at={rule.at('id')} label="Rule id" placeholder="id" />
            <TextAt
              bare
              at={rule.at('description')}
              label="What the rule is for"
              placeholder={editable ? 'What it is for' : ''}
            />
          </div>
          {matched && (
            <Badge tone="good" icon="check">
              Matches the test
            </Badge>
          )}
          {editable && of > 1 && (
            <>
              <IconButton
                icon="up"
                label="Move this rule up"
                data-move="up"
                aria-disabled={index === 0}
                onClick={() => onMove(index - 1)}
              />
              <IconButton
                icon="down"
                label="Move this rule down"
                data-move="down"
                aria-disabled={index === of - 1}
                onClick={() => onMove(index + 1)}
              />
            </>
          )}
          <RemoveButton what="this rule" onClick={onRemove} />
        </div>
        <div class="rule-body">
          {owner?.noun === 'experiment' && (
            <Notice tone="info" icon="lock">
              This rule belongs to the running experiment <Link to={['experiment', owner.id]}>{owner.id}</Link>, and
              can’t change until that is stopped.
            </Notice>
          )}
          {owner?.noun === 'rollout' && (
            <Notice tone="info" icon="shield">
              A running <Link to={['rollout', owner.id]}>guarded rollout</Link> sets this rule’s percentage. Saving a
              change to the rule stops it.
            </Notice>
          )}
          <Part word="If">
            <ConditionBuilder at={when} />
          </Part>
          {schedule.value !== undefined && (
            <Part word="During">
              <Schedule at={schedule} />
            </Part>
          )}
          {rollout.value !== undefined && (
            <Part word="For">
              <Rollout at={rollout} />
            </Part>
          )}
          <Part word="Serve">
            <Serve rule={rule} names={names}>
              {rollout.value === undefined && (
                <EditButton aria-label="Add a rollout" onClick={() => rollout.set({ percent: 10 })}>
                  Rollout
                </EditButton>
              )}
              {schedule.value === undefined && (
                <EditButton aria-label="Add a schedule" onClick={() => schedule.set(newSchedule())}>
                  Schedule
                </EditButton>
              )}
            </Serve>
          </Part>
          <Faults at={rule} except={[when, schedule, rollout]} />
        </div>
      </div>
    </Editable.Provider>
  );
}

function Part({ word, children }: { word: string; children: ComponentChildren }) {
  return (
    <div class="rule-part">
      <span class="rule-word">{word}</span>
      <div>{children}</div>
    </div>
  );
}
