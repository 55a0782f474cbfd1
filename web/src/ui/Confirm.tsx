import type { ComponentChildren } from 'preact';
import { useAction } from '../api/useAction';
import { Button } from './Button';
import { Dialog } from './Dialog';
import { Failure } from './Notice';

interface Props {
  title: string;
  verb: string;
  danger?: boolean;
  wide?: boolean;
  action: () => Promise<void> | void;
  onClose: () => void;
  children: ComponentChildren;
}

/** Says what a click will do, does it, and stays open until it has worked, so that no failure goes unseen. */
export function Confirm({ title, verb, danger, wide, action, onClose, children }: Props) {
  const { submit, busy, error } = useAction(async () => {
    await action();
    onClose();
  });
  return (
    <Dialog title={title} wide={wide} held={busy} onClose={onClose}>
      <form class="stack" onSubmit={submit}>
        {children}
        <Failure error={error} />
        <footer>
          <Button autofocus={danger} disabled={busy} onClick={onClose}>
            Cancel
          </Button>
          <Button type="submit" autofocus={!danger} look={danger ? 'danger' : 'primary'} busy={busy}>
            {verb}
          </Button>
        </footer>
      </form>
    </Dialog>
  );
}
