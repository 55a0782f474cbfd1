import { useEffect, useState } from 'preact/hooks';
import { IconButton } from './Button';

/** Browsers offer the clipboard only over TLS and on localhost. Elsewhere the text can still be selected. */
export function Copy({ text, what }: { text: string; what: string }) {
  const [outcome, setOutcome] = useState<'copied' | 'refused'>();
  useEffect(() => {
    const timer = setTimeout(() => setOutcome(undefined), 2000);
    return () => clearTimeout(timer);
  }, [outcome]);
  if (!isSecureContext) return null;
  const copy = () => {
    navigator.clipboard.writeText(text).then(
      () => setOutcome('copied'),
      () => setOutcome('refused'),
    );
  };
  if (outcome === 'refused') return <IconButton icon="alert" label="The browser refused to copy" onClick={copy} />;
  return <IconButton icon={outcome ? 'check' : 'copy'} label={outcome ? 'Copied' : `Copy ${what}`} onClick={copy} />;
}
