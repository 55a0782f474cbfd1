import { useCallback } from 'preact/hooks';
import { useResource } from '../api/useResource';
import { useConsole } from '../shell/context';
import { Link } from '../shell/Link';
import type { SectionProps } from '../shell/sections';
import { Empty } from '../ui/Empty';
import { Panes } from '../ui/layout';
import { Dot, LinkList, Row } from '../ui/LinkList';
import { Loaded } from '../ui/Notice';
import { listExperiments, type Experiment } from './api';
import { ExperimentPage } from './ExperimentPage';
import { NewExperiment } from './NewExperiment';

const keyOf = ({ key }: Experiment) => key;

export function ExperimentsView({ creating, selected }: SectionProps) {
  const { api, mayWrite } = useConsole();
  const experiments = useResource(useCallback(() => listExperiments(api), [api]));
  const isEmpty = experiments.data?.length === 0;
  const list = (
    <Loaded resource={experiments}>
      {(items) =>
        isEmpty ? (
          <p class="list-empty">This app has no experiments yet.</p>
        ) : (
          <LinkList noun="experiment" items={items} keyOf={keyOf} selected={selected}>
            {({ key, name, flag, status }) => (
              <Row
                mark={<Dot tone={status === 'running' ? 'info' : 'neutral'} label={status} />}
                name={name ?? key}
                detail={`${status} · ${flag}`}
              />
            )}
          </LinkList>
        )
      }
    </Loaded>
  );
  const create = mayWrite && isEmpty && (
    <Link class="button primary" to={['new', 'experiment']}>
      Start the first experiment
    </Link>
  );
  return (
    <Panes
      title="Experiments"
      noun="experiment"
      home={['experiments']}
      open={creating ? 'New experiment' : selected}
      list={list}
    >
      {creating && <NewExperiment />}
      {selected !== undefined && <ExperimentPage experimentKey={selected} />}
      {!creating && selected === undefined && (
        <Empty icon="chart" level={1} title={isEmpty ? 'No experiments yet' : 'Choose an experiment'} action={create}>
          An experiment splits a flag’s subjects between its variants, and tells you which does better on an event that
          you send.
        </Empty>
      )}
    </Panes>
  );
}
