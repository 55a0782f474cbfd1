import type { ComponentChildren } from 'preact';
import { Icon, type IconName } from './Icon';

interface Props {
  icon: IconName;
  title: string;
  level?: 1 | 2;
  action?: ComponentChildren;
  children: ComponentChildren;
}

export function Empty({ icon, title, level = 2, action, children }: Props) {
  const Heading = level === 1 ? 'h1' : 'h2';
  return (
    <div class="empty">
      <span class="empty-icon">
        <Icon name={icon} />
      </span>
      <Heading>{title}</Heading>
      <p>{children}</p>
      {action}
    </div>
  );
}
