import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Dialog } from '../parts/dialog.js';
import { Client, useClient } from '../server/client.js';
import {
  createBasicLogin,
  buildLoginHeaders,
  createApiKeyLogin,
  type Login,
  createTokenLogin,
} from '../server/login.js';
import { ApiError } from '../server/api-error.js';

interface Props {
  readonly onLogin: (login: Login) => void;
  readonly isPrimary?: boolean;
}

async function logIn(client: Client, fields: FormData): Promise<Login> {
  const { site, sandbox } = client;
  const { username = '', password = '', key = '' } = Object.fromEntries(fields) as Record<string, string>;
  if (!key && site.logins.includes('token')) {
    const response = await client.send(site.routes.token, {
      method: 'POST',
      body: JSON.stringify({ username, password }),
    });
    return createTokenLogin(username, await response.json());
  }
  const login = key ? createApiKeyLogin(key) : createBasicLogin(username, password);
  // Test the credentials on an admin route, because a route with public data would also accept wrong ones.
  const headers = buildLoginHeaders(login);
  await new Client(site, sandbox, undefined, () => {}).callAdmin('sandboxes', { headers }).catch((error: unknown) => {
    // Rethrow as a plain `Error`, so that the login dialog does not add the hint to log in.
    throw error instanceof ApiError ? new Error(error.message) : error;
  });
  return login;
}

export function LoginButton({ onLogin, isPrimary }: Props): VNode | null {
  const client = useClient();
  const [isOpen, setOpen] = useState(false);
  const { logins } = client.site;
  if (logins.length === 0) return null;
  const acceptsApiKey = logins.includes('apikey');
  const acceptsPassword = logins.some((kind) => kind !== 'apikey');

  return (
    <>
      <button class={isPrimary ? 'primary' : undefined} onClick={() => setOpen(true)}>
        Log in
      </button>
      {isOpen && (
        <Dialog
          title="Log in"
          submit={{ label: 'Log in', run: (fields) => logIn(client, fields).then(onLogin) }}
          onClose={() => setOpen(false)}
        >
          {acceptsPassword && (
            <>
              <label>
                User name or e-mail
                <input name="username" autoComplete="username" required={!acceptsApiKey} />
              </label>
              <label>
                Password
                <input name="password" type="password" autoComplete="current-password" required={!acceptsApiKey} />
              </label>
            </>
          )}
          {acceptsApiKey && (
            <label>
              {acceptsPassword ? 'Or the API key' : 'API key'}
              <input name="key" type="password" autoComplete="off" required={!acceptsPassword} />
            </label>
          )}
        </Dialog>
      )}
    </>
  );
}
