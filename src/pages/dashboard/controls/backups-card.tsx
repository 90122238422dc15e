import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { ConfirmButton } from '../parts/confirm-button.js';
import { ErrorAlert } from '../parts/error-alert.js';
import { formatDateTime } from '../parts/format.js';
import { useClient } from '../server/client.js';
import { useAdminState } from './use-admin-state.js';

const CAUSE_LABELS = {
  reset: 'a reset',
  snapshot: 'restoring a snapshot',
  backup: 'restoring a backup',
  request: 'a request',
};

interface Backup {
  readonly name: string;
  readonly createdAt: string;
  /** What replaced the data, and so caused the backup. */
  readonly replacedBy: keyof typeof CAUSE_LABELS;
  /**
   * How the backed-up data was last changed: `edited` in the file by another program, `manual` if the timing of the
   * writes suggests a person, or else `automatic` or `unknown`. The card shows only the first two, which mark a backup
   * that probably holds a person's work.
   */
  readonly origin: string;
  /** Where the backup is stored. */
  readonly location: string;
}

export function BackupsCard(): VNode {
  const client = useClient();
  const { sandbox, site } = client;
  const [successMessage, setSuccessMessage] = useState('');
  const { value: backups, error, reload } = useAdminState<Backup[]>('backups');
  const restore = async ({ name, createdAt }: Backup): Promise<void> => {
    await client.callAdmin(`backups/${encodeURIComponent(name)}/restore`, { method: 'POST' });
    setSuccessMessage(`Restored the backup of ${formatDateTime(createdAt)}.`);
    reload();
  };

  return (
    <section class="panel card" aria-label="Backups">
      <h2>Backups</h2>
      <p class="muted">
        {backups?.length === 0
          ? 'None yet. Data in a file or a database gets one before a reset or a restore replaces it.'
          : 'The shared data as it was before it was replaced, newest first.'}
      </p>
      <ul class="entries">
        {backups?.map((backup) => (
          <li key={backup.name}>
            <span class="name" title={backup.location}>
              {formatDateTime(backup.createdAt)}{' '}
              <small class="muted">
                {['edited', 'manual'].includes(backup.origin) && `${backup.origin}, `}before{' '}
                {CAUSE_LABELS[backup.replacedBy]}
              </small>
            </span>
            {!site.isReadOnly && (
              <ConfirmButton
                label="Restore"
                subject={`the backup of ${formatDateTime(backup.createdAt)}`}
                consequence={`It replaces all the data ${sandbox ? 'in this sandbox' : 'that is shared'}.`}
                run={() => restore(backup)}
              />
            )}
          </li>
        ))}
      </ul>
      <ErrorAlert error={error} />
      <span class="muted name" role="status">
        {successMessage}
      </span>
    </section>
  );
}
