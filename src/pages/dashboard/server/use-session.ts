import { useLayoutEffect, useMemo, useState } from 'preact/hooks';
import type { SiteConfig } from '../../../modules/dashboard/site-config.js';
import { Client } from './client.js';
import { announceLogin, followOtherTabs } from './login-sharing.js';
import { type Login, readStoredLogin, storeLogin } from './login.js';

interface Session {
  /** The client is replaced after each login, logout and change of sandbox, but not when the token is renewed. */
  readonly client: Client;
  /** How many times the login has changed. */
  readonly loginChangeCount: number;
  /** Stores a new login for this tab, and announces it to the other tabs. */
  readonly changeLogin: (login: Login) => void;
}

/** Returns a client that uses the tab's login. With `adoptsLogin`, a tab without a login copies another tab's login. */
export function useSession(site: SiteConfig, sandbox: string, { adoptsLogin = false } = {}): Session {
  const [loginChangeCount, setLoginChangeCount] = useState(0);
  const countLoginChange = (): void => setLoginChangeCount((count) => count + 1);
  const client = useMemo(
    () => new Client(site, sandbox, readStoredLogin(), countLoginChange),
    [sandbox, loginChangeCount],
  );
  useLayoutEffect(
    () =>
      followOtherTabs(adoptsLogin, (login) => {
        const isRenewal = login && client.login;
        client.login = login;
        if (!isRenewal) countLoginChange();
      }),
    [client],
  );
  const changeLogin = (login: Login): void => {
    storeLogin(login);
    announceLogin(login);
    countLoginChange();
  };
  return { client, loginChangeCount, changeLogin };
}
