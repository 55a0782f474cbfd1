import { useCallback, useState } from 'preact/hooks';
import { useResource } from '../api/useResource';
import { appLabel, useConsole } from '../shell/context';
import { Badge } from '../ui/Badge';
import { Button } from '../ui/Button';
import { Confirm } from '../ui/Confirm';
import { Empty } from '../ui/Empty';
import { Page, Table } from '../ui/layout';
import { Loaded } from '../ui/Notice';
import { Time } from '../ui/Time';
import { NewKey, type Key } from './NewKey';

export function KeysView() {
  const { api, changes, announce } = useConsole();
  const keys = useResource(useCallback(() => api.forApp(undefined).all<Key>(['keys']), [api]));
  const [creating, setCreating] = useState(false);
  const [doomed, setDoomed] = useState<Key>();
  const revoke = async ({ id, name }: Key) => {
    await api.forApp(undefined).text('DELETE', ['keys', id]);
    changes.publish();
    announce(`Revoked ${name}`);
  };
  const create = (
    <Button icon="plus" onClick={() => setCreating(true)}>
      New key
    </Button>
  );
  return (
    <Page
      title="Keys"
      about="People and programs sign in with these. The audit log shows a key’s name, so give each their own."
      actions={create}
    >
      <Loaded resource={keys}>
        {(all) =>
          all.length === 0 ? (
            <Empty icon="key" title="No stored keys">
              Only <code>FLAGD_ADMIN_TOKEN</code> can sign in. Make a key for each person, and one for each service.
            </Empty>
          ) : (
            <div class="card keys">
              <Table label="Keys" columns={['Name', 'Role', 'App', 'Created', 'Action']}>
                {all
                  .toSorted((a, b) => a.name.localeCompare(b.name))
                  .map((key) => (
                    <tr key={key.id}>
                      <th scope="row">
                        {key.name} <span class="hint code">{key.id}</span>
                      </th>
                      <td>
                        <Badge>{key.role}</Badge>
                      </td>
                      <td>{key.app ? appLabel(key.app) : 'Every app'}</td>
                      <td>
                        <Time at={key.created} />
                      </td>
                      <td>
                        <Button look="caution" aria-label={`Revoke ${key.name}`} onClick={() => setDoomed(key)}>
                          Revoke
                        </Button>
                      </td>
                    </tr>
                  ))}
              </Table>
            </div>
          )
        }
      </Loaded>
      {creating && <NewKey onClose={() => setCreating(false)} />}
      {doomed && (
        <Confirm
          danger
          title={`Revoke ${doomed.name}?`}
          verb="Revoke key"
          action={() => revoke(doomed)}
          onClose={() => setDoomed(undefined)}
        >
          <p>
            Whoever uses it is refused at once, and its sessions and streams end, yours too if you signed in with it.
            This can’t be undone.
          </p>
        </Confirm>
      )}
    </Page>
  );
}
