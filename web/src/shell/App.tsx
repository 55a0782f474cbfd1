import { useEffect, useMemo, useState } from 'preact/hooks';
import { Api, asProblem, type Problem } from '../api/client';
import { Dialog } from '../ui/Dialog';
import { Failure } from '../ui/Notice';
import { unnamedApp, type Session } from './context';
import { useRouter } from './router';
import { SignIn, SignInPage } from './SignIn';
import { Workspace } from './Workspace';

export function App() {
  const { route, leave } = useRouter();
  const [session, setSession] = useState<Session | null>();
  const [expired, setExpired] = useState(false);
  const [error, setError] = useState<Problem>();
  const api = useMemo(() => new Api(undefined, () => setExpired(true)), []);

  useEffect(() => {
    new Api().json<Session>('GET', ['session']).then(setSession, (failure: unknown) => {
      setSession(null);
      if (asProblem(failure).status !== 401) setError(asProblem(failure));
    });
  }, []);

  const signedIn = (fresh: Session) => {
    setSession(fresh);
    setExpired(false);
    setError(undefined);
  };
  const signOut = () =>
    leave(() => {
      api.text('DELETE', ['session']).then(
        () => setSession(null),
        (failure: unknown) => setError(asProblem(failure)),
      );
    });

  if (session === undefined) return null;
  if (session === null) return <SignInPage onSignedIn={signedIn} problem={error} />;
  const app = route.query.app ?? session.app ?? unnamedApp;
  return (
    <>
      <Workspace key={app} app={app} api={api} session={session} paused={expired} onSignOut={signOut} />
      {expired && (
        <Dialog title="Sign in again">
          <p>Your session has ended, or its key was revoked. What you have typed is still here.</p>
          <SignIn onSignedIn={signedIn} />
        </Dialog>
      )}
      {error && (
        <Dialog title="You are still signed in" onClose={() => setError(undefined)}>
          <Failure error={error} />
        </Dialog>
      )}
    </>
  );
}
