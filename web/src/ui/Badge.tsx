import type { ComponentChildren } from 'preact';
import { Icon, type IconName } from './Icon';

export type Tone = 'neutral' | 'good' | 'warning' | 'bad' | 'info';

interface Props {
  tone?: Tone;
  icon?: IconName;
  title?: string;
  children: ComponentChildren;
}

export function Badge({ tone = 'neutral', icon, title, children }: Props) {
  return (
    <span class={`badge ${tone}`} title={title}>
      {icon && <Icon name={icon} />}
      <span class="clip">{children}</span>
    </span>
  );
}

/** The colour that stands for a flag's variant, by its place among them. */
export const hueOf = (index: number) => `hue-${Math.max(index, 0) % 6}`;

export const Swatch = ({ index }: { index: number }) => <span class={`swatch ${hueOf(index)}`} />;
