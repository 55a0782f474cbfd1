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

const unitMs = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };

/** Reads a duration such as 1h30m. */
export function holdMs(hold = ''): number {
  const parts = [...hold.matchAll(/([\d.]+)(ms|[dhms])/g)];
  return parts.reduce((sum, [, amount, unit]) => sum + Number(amount) * unitMs[unit as keyof typeof unitMs], 0);
}
