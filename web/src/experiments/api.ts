import type { Api } from '../api/client';

export type Interval = [low: number, high: number] | null;

export interface Experiment {
  key: string;
  name?: string;
  flag: string;
  control: string;
  weights: [string, number][];
  by?: string;
  metrics: { primary: string; secondary?: string[]; kind?: Comparison['kind']; goal?: 'increase' | 'decrease' };
  status: 'running' | 'stopped';
  ruleId: string;
  started: string;
  plannedEnd?: string;
  stopped?: string;
  winner?: string;
}

export interface Comparison {
  metric: string;
  variant: string;
  kind: 'conversion' | 'value';
  lift: number | null;
  interval: Interval;
  pValue: number | null;
  sequential: { interval: Interval; significant: boolean };
  mean: number;
  controlMean: number;
  cuped?: { sequential: { interval: Interval } };
}

export interface Results {
  variants: { variant: string; subjects: number; conversions: number; rate: number | null; interval: Interval }[];
  comparisons: Comparison[];
  srm: { pValue: number | null; alarm: boolean };
  recommendation: string;
  winner?: string;
  sampleSize: { needed: number; remaining: number } | null;
  series: {
    time: string;
    subjects: number;
    comparisons: { variant: string; lift: number | null; interval: Interval }[];
  }[];
}

/** What runs comes first, and then the newest. */
export function byUrgency(a: { status: string; started: string }, b: typeof a): number {
  return (
    Number(b.status === 'running') - Number(a.status === 'running') || Date.parse(b.started) - Date.parse(a.started)
  );
}

export const listExperiments = async (api: Api) => (await api.all<Experiment>(['experiments'])).sort(byUrgency);
