import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Site } from '../../../src/dashboard/site.js';
import { Client, ClientContext } from '../server/client.js';
import { type Login, storedLogin, storeLogin } from '../server/login.js';
import { Workspace } from './workspace.js';

export function App({ site }: { readonly site: Site }): VNode {
  const [sandbox, setSandbox] = useState(site.sandbox);
  const [logins, setLogins] = useState(0);
  const changeLogin = (login: Login | undefined): void => {
    storeLogin(login);
    setLogins((count) => count + 1);
  };
  const client = useMemo(
    () => new Client(site, sandbox, storedLogin(), () => changeLogin(undefined)),
    [sandbox, logins],
  );
  const changeSandbox = (name: string): void => {
    history.replaceState(null, '', `?_sandbox=${encodeURIComponent(name)}${location.hash}`);
    setSandbox(name);
  };

  // Nothing that was loaded for one sandbox or login may stay in view for the next.
  return (
    <ClientContext.Provider value={client}>
      <Workspace key={`${logins} ${sandbox}`} onSandbox={changeSandbox} onLogin={changeLogin} />
    </ClientContext.Provider>
  );
}
