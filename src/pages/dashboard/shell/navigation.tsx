import type { VNode } from 'preact';
import { AddButton } from '../data/add-button.js';
import { ImportButton } from '../data/import-button.js';
import { formatCount } from '../parts/format.js';
import { useClient } from '../server/client.js';
import { buildListPath, loadResource } from '../server/resources.js';
import type { Changes } from '../server/use-changes.js';
import { useLoaded } from '../server/use-loaded.js';
import { buildViewLink } from './use-view-state.js';

const VIEWS = { activity: 'Activity', controls: 'Controls' };

function openResource(resource: string): void {
  location.assign(buildViewLink({ resource }));
}

function ItemCount({ name, revision }: { readonly name: string; readonly revision: string }): VNode {
  const client = useClient();
  const { value } = useLoaded(
    (signal) => loadResource(client, buildListPath(client, name, { search: '', filter: '', sort: '' }, 0, 1), signal),
    [],
    revision,
  );
  return <span class="count">{value && ('total' in value ? formatCount(value.total) : 'object')}</span>;
}

interface Props {
  readonly resourceNames: readonly string[] | undefined;
  readonly currentResource: string | undefined;
  /** The current view: `activity`, `controls`, or the empty string for the data view. */
  readonly view: string;
  readonly changes: Changes;
}

export function Navigation({ resourceNames = [], currentResource, view, changes }: Props): VNode {
  const { site, sandbox } = useClient();
  const sandboxQuery = sandbox ? `?_sandbox=${encodeURIComponent(sandbox)}` : '';
  return (
    <nav aria-label="Dashboard">
      <div>
        <h2>Data</h2>
        {resourceNames.map((name) => (
          <a
            key={name}
            href={buildViewLink({ resource: name })}
            aria-current={name === currentResource ? 'page' : undefined}
          >
            <span class="name">{name}</span> <ItemCount name={name} revision={changes.getRevision(name)} />
          </a>
        ))}
        {resourceNames.length === 0 && (
          <a href="#" aria-current={view ? undefined : 'page'}>
            Get started
          </a>
        )}
        {resourceNames.length > 0 && (
          <>
            <AddButton isQuiet onAdded={openResource} />
            <ImportButton isQuiet onImported={openResource} />
          </>
        )}
      </div>
      <div>
        <h2>Server</h2>
        {Object.entries(VIEWS).map(([viewName, label]) => (
          <a href={buildViewLink({ view: viewName })} aria-current={viewName === view ? 'page' : undefined}>
            {label}
          </a>
        ))}
        <a href={site.routes.swagger + sandboxQuery} target="_blank" class="external">
          Swagger UI
        </a>
        {/* With rel="opener", the new tab starts with a copy of this tab's sessionStorage, and so of its login. */}
        <a href={site.routes.graphql + sandboxQuery} target="_blank" rel="opener" class="external">
          GraphQL playground
        </a>
      </div>
    </nav>
  );
}
