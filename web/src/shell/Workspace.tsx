import { useEffect, useErrorBoundary, useMemo, useState } from 'preact/hooks';
import { Changes } from '../api/changes';
import type { Api } from '../api/client';
import { CatalogProvider } from '../flags/catalog';
import { Button } from '../ui/Button';
import { Empty } from '../ui/Empty';
import { Icon } from '../ui/Icon';
import { ConsoleContext, type Session } from './context';
import { TopBar } from './TopBar';
import { View } from './View';

interface Props {
  app: string;
  api: Api;
  session: Session;
  paused: boolean;
  onSignOut: () => void;
}

/** Everything that belongs to one app. */
export function Workspace({ app, api: anyApp, session, paused, onSignOut }: Props) {
  const [changes] = useState(() => new Changes());
  const [offline, setOffline] = useState(false);
  const [toast, setToast] = useState<{ message: string }>();
  const api = useMemo(() => anyApp.forApp(app), [anyApp, app]);
  const context = useMemo(() => {
    const announce = (message: string) => setToast({ message });
    return { session, app, api, changes, announce, mayWrite: session.database && session.role !== 'viewer' };
  }, [session, app, api, changes]);

  useEffect(() => {
    if (paused) return undefined;
    return changes.follow(api.url(['changes']), (status) => {
      setOffline(status !== 'live');
      // A stream doesn't say why it was refused. If the session has ended, this gets the 401.
      if (status === 'refused') anyApp.text('GET', ['session']).catch(() => undefined);
    });
  }, [changes, api, anyApp, paused]);

  useEffect(() => {
    const timer = setTimeout(() => setToast(undefined), 4000);
    return () => clearTimeout(timer);
  }, [toast]);

  return (
    <ConsoleContext.Provider value={context}>
      <TopBar offline={offline} onSignOut={onSignOut} />
      <CatalogProvider>
        <GuardedView />
      </CatalogProvider>
      <div class="toasts" role="status">
        {toast && (
          <p class="toast">
            <Icon name="check" />
            {toast.message}
          </p>
        )}
      </div>
    </ConsoleContext.Provider>
  );
}

function GuardedView() {
  const [error, retry] = useErrorBoundary(reportError) as [Error | undefined, () => void];
  if (!error) return <View />;
  return (
    <main class="page">
      <Empty
        icon="alert"
        title="The console could not show this"
        level={1}
        action={<Button onClick={retry}>Try again</Button>}
      >
        {error.message}
      </Empty>
    </main>
  );
}
