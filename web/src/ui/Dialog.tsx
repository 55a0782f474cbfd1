import type { ComponentChildren } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { IconButton } from './Button';

interface Props {
  title: string;
  wide?: boolean;
  /** Without it, the dialog can't be dismissed. */
  onClose?: () => void;
  /** Keeps it open for now. */
  held?: boolean;
  children: ComponentChildren;
}

export function Dialog({ title, wide, onClose, held, children }: Props) {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    return () => element?.close(); // which gives the focus back
  }, []);
  const closed = () => {
    if (!dialog.current?.isConnected) return;
    if (onClose && !held) onClose();
    else dialog.current.showModal();
  };
  return (
    <dialog ref={dialog} class={wide ? 'wide' : undefined} aria-labelledby={id} onClose={closed}>
      <div class="dialog-title">
        <h2 id={id}>{title}</h2>
        {onClose && <IconButton icon="close" label="Close" disabled={held} onClick={onClose} />}
      </div>
      <div class="stack">{children}</div>
    </dialog>
  );
}
