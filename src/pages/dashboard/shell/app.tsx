import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { SiteConfig } from '../../../modules/dashboard/site-config.js';
import { ClientContext } from '../server/client.js';
import { useSession } from '../server/use-session.js';
import { Workspace } from './workspace.js';

export function App({ site }: { readonly site: SiteConfig }): VNode {
  const [sandbox, setSandbox] = useState(site.sandbox);
  const { client, loginChangeCount, changeLogin } = useSession(site, sandbox);
  const changeSandbox = (name: string): void => {
    history.replaceState(null, '', `?_sandbox=${encodeURIComponent(name)}${location.hash}`);
    setSandbox(name);
  };

  // The key remounts the workspace, so that no data of the previous sandbox or login stays visible.
  return (
    <ClientContext.Provider value={client}>
      <Workspace key={`${loginChangeCount} ${sandbox}`} onSandbox={changeSandbox} onLogin={changeLogin} />
    </ClientContext.Provider>
  );
}
