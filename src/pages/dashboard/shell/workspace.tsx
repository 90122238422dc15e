import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Activity } from '../activity/activity.js';
import { Controls } from '../controls/controls.js';
import { useSimulation } from '../controls/use-simulation.js';
import { EmptyStore } from '../data/empty-store.js';
import { ResourceView } from '../data/resource-view.js';
import { ErrorAlert } from '../parts/error-alert.js';
import { useClient } from '../server/client.js';
import type { Login } from '../server/login.js';
import { ApiError } from '../server/api-error.js';
import { useChanges } from '../server/use-changes.js';
import { useLoaded } from '../server/use-loaded.js';
import { Header } from './header.js';
import { LoginButton } from './login-button.js';
import { Navigation } from './navigation.js';
import { useViewState } from './use-view-state.js';

interface Props {
  /** Switches the dashboard to a sandbox. An empty name switches to the shared data. */
  readonly onSandbox: (name: string) => void;
  readonly onLogin: (login: Login) => void;
}

/** The whole dashboard for one sandbox and one login: the header, the navigation and the current view. */
export function Workspace({ onSandbox, onLogin }: Props): VNode {
  const client = useClient();
  const viewState = useViewState();
  // Whether the server has accepted a request for the resource names. The change feed connects only after that.
  const [hasAccess, setHasAccess] = useState(false);
  const changes = useChanges(client, hasAccess);
  const simulation = useSimulation();
  const loadResourceNames = async (signal: AbortSignal): Promise<string[]> => {
    const { value } = await client.fetchJson(`${client.site.routes.api}/`, { signal });
    setHasAccess(true);
    return value as string[];
  };
  const { value: resourceNames, error, reload } = useLoaded(loadResourceNames, [], changes.getRevision());
  const resource = viewState.view
    ? undefined
    : (resourceNames?.find((name) => name === viewState.resource) ?? resourceNames?.[0]);

  function renderContent(): VNode | undefined {
    if (error instanceof ApiError && error.status === 401) {
      return (
        <section class="notice">
          <h1>This server needs a login</h1>
          <p>Use an account, or the credentials from its settings.</p>
          <LoginButton onLogin={onLogin} isPrimary />
        </section>
      );
    }
    if (!resourceNames) return <ErrorAlert error={error} />;
    if (viewState.view === 'activity') return <Activity changes={changes.latest} />;
    if (viewState.view) return <Controls simulation={simulation} onSandbox={onSandbox} />;
    if (resource === undefined) return <EmptyStore onAdded={reload} />;
    return <ResourceView key={resource} name={resource} viewState={viewState} changes={changes} />;
  }

  return (
    <>
      <button class="skip" onClick={() => document.querySelector('main')!.focus()}>
        Skip to the content
      </button>
      <Header
        isLive={hasAccess ? changes.isLive : undefined}
        simulation={simulation.rules}
        onSandbox={onSandbox}
        onLogin={onLogin}
      />
      <Navigation resourceNames={resourceNames} currentResource={resource} view={viewState.view} changes={changes} />
      <main tabIndex={-1}>{renderContent()}</main>
    </>
  );
}
