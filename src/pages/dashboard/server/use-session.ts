import { useLayoutEffect, useMemo, useState } from 'preact/hooks';
import type { Site } from '../../../modules/dashboard/site.js';
import { Client } from './client.js';
import { announceLogin, followOtherTabs } from './login-sharing.js';
import { type Login, storedLogin, storeLogin } from './login.js';

interface Session {
  /** A new one after each login and logout. A renewed token does not replace it. */
  readonly client: Client;
  /** How often the login has changed. */
  readonly loginChanges: number;
  readonly changeLogin: (login: Login) => void;
}

/** The tab's login, and a client that uses it. With `adoptsLogin`, a tab that has none takes another tab's. */
export function useSession(site: Site, sandbox: string, { adoptsLogin = false } = {}): Session {
  const [loginChanges, setLoginChanges] = useState(0);
  const countChange = (): void => setLoginChanges((count) => count + 1);
  const client = useMemo(() => new Client(site, sandbox, storedLogin(), countChange), [sandbox, loginChanges]);
  useLayoutEffect(
    () =>
      followOtherTabs(adoptsLogin, (login) => {
        const isRenewal = login && client.login;
        client.login = login;
        if (!isRenewal) countChange();
      }),
    [client],
  );
  const changeLogin = (login: Login): void => {
    storeLogin(login);
    announceLogin(login);
    countChange();
  };
  return { client, loginChanges, changeLogin };
}
