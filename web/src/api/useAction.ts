import { useRef, useState } from 'preact/hooks';
import { asProblem, type Problem } from './client';

/** Runs a write, never twice at once, and keeps its failure to show. */
export function useAction(action: () => Promise<unknown>) {
  const [state, setState] = useState<{ busy: boolean; error?: Problem }>({ busy: false });
  const running = useRef(false);
  const run = () => {
    if (running.current) return;
    running.current = true;
    setState({ busy: true });
    const end = (error?: Problem) => {
      running.current = false;
      setState({ busy: false, error });
    };
    action().then(
      () => end(),
      (error: unknown) => end(asProblem(error)),
    );
  };
  const submit = (event: Event) => {
    event.preventDefault();
    run();
  };
  return { ...state, run, submit };
}
