import { useEffect, useState } from 'preact/hooks';
import { IconButton } from '../ui/Button';

const storageKey = 'burgee-theme';
const darkSystem = matchMedia('(prefers-color-scheme: dark)');
const systemTheme = () => (darkSystem.matches ? 'dark' : 'light');
const otherTheme = () => ((document.documentElement.dataset.theme ?? systemTheme()) === 'dark' ? 'light' : 'dark');

function withStorage(act: (storage: Storage) => void) {
  try {
    act(localStorage);
  } catch {
    // Storage is blocked, so a choice lasts only as long as the page.
  }
}

export function restoreTheme(): void {
  withStorage((storage) => {
    const theme = storage.getItem(storageKey);
    if (theme) document.documentElement.dataset.theme = theme;
  });
}

/** Choosing the system's own theme goes back to following the system. */
export function ThemeButton() {
  const [offered, setOffered] = useState(otherTheme);
  useEffect(() => {
    const follow = () => setOffered(otherTheme());
    darkSystem.addEventListener('change', follow);
    return () => darkSystem.removeEventListener('change', follow);
  }, []);
  const toggle = () => {
    const theme = otherTheme();
    if (theme === systemTheme()) {
      delete document.documentElement.dataset.theme;
      withStorage((storage) => storage.removeItem(storageKey));
    } else {
      document.documentElement.dataset.theme = theme;
      withStorage((storage) => storage.setItem(storageKey, theme));
    }
    setOffered(otherTheme());
  };
  return <IconButton icon={offered === 'dark' ? 'moon' : 'sun'} label={`Use the ${offered} theme`} onClick={toggle} />;
}
