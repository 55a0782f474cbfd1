import { useCallback } from 'preact/hooks';
import { useResource } from '../../api/useResource';
import type { Experiment } from '../../experiments/api';
import { asList, get, type Json } from '../../json/value';
import type { Rollout } from '../../rollouts/api';
import { useConsole } from '../../shell/context';

/** A running experiment or guarded rollout, which a rule belongs to. */
export interface Owner {
  noun: 'experiment' | 'rollout';
  id: string;
}

/** Returns the owners of a saved flag's rules, by the rule's id. */
export function useOwners(key: string, saved: Json | undefined): ReadonlyMap<string, Owner> {
  const { api, session } = useConsole();
  const isMarked = (member: string) =>
    session.database && asList(get(saved, 'rules')).some((rule) => get(rule, member) !== undefined);
  const [inExperiment, inRollout] = [isMarked('experiment'), isMarked('guard')];
  const load = useCallback(async () => {
    const query = { flag: key, status: 'running' };
    const [experiments, rollouts] = await Promise.all([
      inExperiment ? api.all<Experiment>(['experiments'], query) : [],
      inRollout ? api.all<Rollout>(['rollouts'], query) : [],
    ]);
    return new Map<string, Owner>([
      ...experiments.map(({ ruleId, key }): [string, Owner] => [ruleId, { noun: 'experiment', id: key }]),
      ...rollouts.map(({ rule, id }): [string, Owner] => [rule, { noun: 'rollout', id }]),
    ]);
  }, [api, key, inExperiment, inRollout]);
  return useResource(load).data ?? new Map();
}
