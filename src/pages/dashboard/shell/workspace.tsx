import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Activity } from '../activity/activity.js';
import { Controls } from '../controls/controls.js';
import { useSimulation } from '../controls/use-simulation.js';
import { EmptyStore } from '../data/empty-store.js';
import { ResourceView } from '../data/resource-view.js';
import { Failure } from '../parts/failure.js';
import { useClient } from '../server/client.js';
import type { Login } from '../server/login.js';
import { Refusal } from '../server/refusal.js';
import { useChanges } from '../server/use-changes.js';
import { useLoaded } from '../server/use-loaded.js';
import { Header } from './header.js';
import { LoginButton } from './login-button.js';
import { Navigation } from './navigation.js';
import { usePlace } from './use-place.js';

interface Props {
  readonly onSandbox: (name: string) => void;
  readonly onLogin: (login: Login) => void;
}

export function Workspace({ onSandbox, onLogin }: Props): VNode {
  const client = useClient();
  const place = usePlace();
  const [mayEnter, setMayEnter] = useState(false);
  const changes = useChanges(client, mayEnter);
  const simulation = useSimulation();
  const loadNames = async (signal: AbortSignal): Promise<string[]> => {
    const { value } = await client.read(`${client.site.routes.api}/`, { signal });
    setMayEnter(true);
    return value as string[];
  };
  const { value: names, error, reload } = useLoaded(loadNames, [], changes.revisionOf());
  const resource = place.view ? undefined : (names?.find((name) => name === place.resource) ?? names?.[0]);

  function content(): VNode | undefined {
    if (error instanceof Refusal && error.status === 401) {
      return (
        <section class="notice">
          <h1>This server needs a login</h1>
          <p>Use an account, or the credentials from its settings.</p>
          <LoginButton onLogin={onLogin} isPrimary />
        </section>
      );
    }
    if (!names) return <Failure error={error} />;
    if (place.view === 'activity') return <Activity changes={changes.latest} />;
    if (place.view) return <Controls simulation={simulation} onSandbox={onSandbox} />;
    if (resource === undefined) return <EmptyStore onAdded={reload} />;
    return <ResourceView key={resource} name={resource} place={place} changes={changes} />;
  }

  return (
    <>
      <button class="skip" onClick={() => document.querySelector('main')!.focus()}>
        Skip to the content
      </button>
      <Header
        isLive={mayEnter ? changes.isLive : undefined}
        simulation={simulation.rules}
        onSandbox={onSandbox}
        onLogin={onLogin}
      />
      <Navigation names={names} current={resource} view={place.view} changes={changes} />
      <main tabIndex={-1}>{content()}</main>
    </>
  );
}
