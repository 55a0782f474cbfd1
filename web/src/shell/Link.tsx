import type { HTMLAttributes } from 'preact';
import type { Query } from '../api/client';
import { hrefOf } from './route';
import { useRouter } from './router';

type Props = { to: string[]; query?: Query; current?: boolean } & Omit<HTMLAttributes<HTMLAnchorElement>, 'role'>;

export function Link({ to, query, current, ...rest }: Props) {
  const router = useRouter();
  const route = router.to(to, query);
  const follow = (event: MouseEvent) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    router.go(route);
  };
  return <a {...rest} href={hrefOf(route)} aria-current={current ? 'page' : undefined} onClick={follow} />;
}
