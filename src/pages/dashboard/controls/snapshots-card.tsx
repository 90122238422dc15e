import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { ConfirmButton } from '../parts/confirm-button.js';
import { Dialog } from '../parts/dialog.js';
import { ErrorAlert } from '../parts/error-alert.js';
import { formatDateTime } from '../parts/format.js';
import { useClient } from '../server/client.js';
import { useAdminState } from './use-admin-state.js';

interface Snapshot {
  readonly name: string;
  readonly createdAt: string;
  /** Whether the snapshot belongs to the shared data. A sandbox can restore it, but not delete it. */
  readonly shared: boolean;
}

export function SnapshotsCard(): VNode {
  const client = useClient();
  const { sandbox, site } = client;
  const [isNameDialogOpen, setNameDialogOpen] = useState(false);
  const [statusMessage, setStatusMessage] = useState('');
  const { value: snapshots, error, reload } = useAdminState<Snapshot[]>('snapshots');
  const consequence = `All changes since then are undone, ${sandbox ? 'in this sandbox' : 'in the shared data and its file'}.`;
  const buildRoute = (name: string): string => `snapshots/${encodeURIComponent(name)}`;
  const runAdminAction = async (method: string, route: string, successMessage: string): Promise<void> => {
    await client.callAdmin(route, { method });
    setStatusMessage(successMessage);
    reload();
  };
  const takeSnapshot = (fields: FormData): Promise<void> => {
    const name = (fields.get('name') as string).trim();
    return runAdminAction('PUT', buildRoute(name), `Saved as ${name}.`);
  };

  return (
    <section class="panel card" aria-label="Reset and snapshots">
      <h2>Reset and snapshots</h2>
      <p class="muted">Go back to the start, or to a state that you have saved.</p>
      <ul class="entries">
        <li>
          <span class="name">The starting data</span>
          {!site.isReadOnly && (
            <ConfirmButton
              label="Reset"
              subject="to the starting data"
              consequence={consequence}
              run={() => runAdminAction('POST', 'reset', 'The data is reset.')}
            />
          )}
        </li>
        {snapshots?.map(({ name, createdAt, shared }) => (
          <li key={name}>
            <span class="name">
              {name} <small class="muted">{formatDateTime(createdAt)}</small>
            </span>
            {!(shared && sandbox) && !site.isReadOnly && (
              <ConfirmButton
                label="Delete"
                subject={`the snapshot ${name}`}
                consequence="The data stays as it is."
                isQuiet
                run={() => runAdminAction('DELETE', buildRoute(name), '')}
              />
            )}
            {!site.isReadOnly && (
              <ConfirmButton
                label="Restore"
                subject={`the snapshot ${name}`}
                consequence={consequence}
                run={() => runAdminAction('POST', `${buildRoute(name)}/restore`, `Restored ${name}.`)}
              />
            )}
          </li>
        ))}
      </ul>
      <ErrorAlert error={error} />
      <div class="row">
        {snapshots && !site.isReadOnly && <button onClick={() => setNameDialogOpen(true)}>Take a snapshot</button>}
        <span class="muted name" role="status">
          {statusMessage}
        </span>
      </div>
      {isNameDialogOpen && (
        <Dialog
          title="Take a snapshot"
          submit={{ label: 'Save', run: takeSnapshot }}
          onClose={() => setNameDialogOpen(false)}
        >
          <p>It replaces an earlier one of the same name.</p>
          <label>
            Name
            <input name="name" required pattern=".*[^.\s].*" autoComplete="off" />
          </label>
        </Dialog>
      )}
    </section>
  );
}
