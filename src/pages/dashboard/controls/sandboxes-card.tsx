import type { VNode } from 'preact';
import { ConfirmButton } from '../parts/confirm-button.js';
import { ErrorAlert } from '../parts/error-alert.js';
import { formatTime } from '../parts/format.js';
import { useClient } from '../server/client.js';
import { useSandboxes } from './use-admin-state.js';

/** `onSandbox` switches the dashboard to the named sandbox, or to the shared data if the name is empty. */
export function SandboxesCard({ onSandbox }: { readonly onSandbox: (name: string) => void }): VNode {
  const client = useClient();
  const { value: sandboxes = [], error, reload } = useSandboxes();
  const drop = async (name: string): Promise<void> => {
    await client.callAdmin(`sandboxes/${encodeURIComponent(name)}`, { method: 'DELETE' });
    // Leave the dropped sandbox, because the next request to it would create it again.
    if (name === client.sandbox) onSandbox('');
    else reload();
  };

  return (
    <section class="panel card" aria-label="Sandboxes">
      <h2>Sandboxes</h2>
      <p class="muted">
        A request with <code>X-Sandbox: NAME</code> works on a private copy of the starting data.
      </p>
      <ul class="entries">
        {sandboxes.map(({ name, usedAt }) => (
          <li key={name}>
            <span class="name">
              {name} <small class="muted">used at {formatTime(usedAt)}</small>
            </span>
            <ConfirmButton
              label="Drop"
              subject={`the sandbox ${name}`}
              consequence="Its data, jobs and requests go with it."
              isQuiet
              run={() => drop(name)}
            />
            <button
              aria-label={`Open the sandbox ${name}`}
              aria-disabled={name === client.sandbox}
              onClick={() => onSandbox(name)}
            >
              Open
            </button>
          </li>
        ))}
      </ul>
      <ErrorAlert error={error} />
    </section>
  );
}
