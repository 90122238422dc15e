import type { VNode } from 'preact';
import { ErrorAlert } from '../parts/error-alert.js';
import { useAction } from '../parts/use-action.js';
import { useClient } from '../server/client.js';
import { download } from '../server/download.js';

const ADMIN_ROUTE_BY_FILE_NAME = { 'db.json': 'export', 'types.ts': 'types.ts', 'schema.graphql': 'schema.graphql' };

export function DownloadsCard(): VNode {
  const client = useClient();
  const { run, error } = useAction();
  return (
    <section class="panel card" aria-label="Downloads">
      <h2>Downloads</h2>
      <p class="muted">All the data as it is now, and its types for TypeScript and GraphQL.</p>
      <div class="row">
        {Object.entries(ADMIN_ROUTE_BY_FILE_NAME).map(([file, route]) => (
          <button
            aria-label={`Download ${file}`}
            onClick={() => run(() => download(client, `${client.site.routes.admin}/${route}`, file))}
          >
            ↓ {file}
          </button>
        ))}
      </div>
      <ErrorAlert error={error} />
    </section>
  );
}
