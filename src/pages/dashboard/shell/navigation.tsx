import type { VNode } from 'preact';
import { AddButton } from '../data/add-button.js';
import { formatCount } from '../parts/format.js';
import { useClient } from '../server/client.js';
import { listPath, loadResource } from '../server/resources.js';
import type { Changes } from '../server/use-changes.js';
import { useLoaded } from '../server/use-loaded.js';
import { linkTo } from './use-view-state.js';

const VIEWS = { activity: 'Activity', controls: 'Controls' };

function Count({ name, revision }: { readonly name: string; readonly revision: string }): VNode {
  const client = useClient();
  const { value } = useLoaded(
    (signal) => loadResource(client, listPath(client, name, { search: '', sort: '' }, 0, 1), signal),
    [],
    revision,
  );
  return <span class="count">{value && ('total' in value ? formatCount(value.total) : 'object')}</span>;
}

interface Props {
  readonly names: readonly string[] | undefined;
  readonly current: string | undefined;
  readonly view: string;
  readonly changes: Changes;
}

export function Navigation({ names = [], current, view, changes }: Props): VNode {
  const { site, sandbox } = useClient();
  const inSandbox = sandbox ? `?_sandbox=${encodeURIComponent(sandbox)}` : '';
  return (
    <nav aria-label="Dashboard">
      <div>
        <h2>Data</h2>
        {names.map((name) => (
          <a key={name} href={linkTo({ resource: name })} aria-current={name === current ? 'page' : undefined}>
            <span class="name">{name}</span> <Count name={name} revision={changes.getRevision(name)} />
          </a>
        ))}
        {names.length === 0 && (
          <a href="#" aria-current={view ? undefined : 'page'}>
            Get started
          </a>
        )}
        {names.length > 0 && <AddButton isQuiet onAdded={(resource) => location.assign(linkTo({ resource }))} />}
      </div>
      <div>
        <h2>Server</h2>
        {Object.entries(VIEWS).map(([viewName, label]) => (
          <a href={linkTo({ view: viewName })} aria-current={viewName === view ? 'page' : undefined}>
            {label}
          </a>
        ))}
        <a href={site.routes.swagger + inSandbox} target="_blank" class="external">
          Swagger UI
        </a>
        {/* With an opener, the new tab starts with a copy of this tab's login. */}
        <a href={site.routes.graphql + inSandbox} target="_blank" rel="opener" class="external">
          GraphQL playground
        </a>
      </div>
    </nav>
  );
}
