import type { Api } from '../api/client';
import { byUrgency, type Interval } from '../experiments/api';

interface Side {
  subjects: number;
  events: number;
  rate: number | null;
}

export interface Rollout {
  id: string;
  flag: string;
  rule: string;
  steps: { percent: number; hold?: string }[];
  guard: { event: string };
  status: 'running' | 'completed' | 'rolled_back' | 'stopped';
  step: number;
  percent: number;
  started: string;
  stepStarted: string;
  /** The earliest end of the step. */
  holdUntil?: string;
  paused?: string;
  ended?: string;
  reason?: string;
  evidence?: { won: Side; lost: Side; difference: number | null; interval: Interval } | null;
}

export const statuses = {
  running: { tone: 'info', label: 'Running' },
  completed: { tone: 'good', label: 'Completed' },
  rolled_back: { tone: 'bad', label: 'Rolled back' },
  stopped: { tone: 'neutral', label: 'Stopped' },
} as const;

export const listRollouts = async (api: Api) => (await api.all<Rollout>(['rollouts'])).sort(byUrgency);
