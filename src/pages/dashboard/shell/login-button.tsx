import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Dialog } from '../parts/dialog.js';
import { Client, useClient } from '../server/client.js';
import { basicLogin, headersOfLogin, keyLogin, type Login, tokenLogin } from '../server/login.js';
import { Refusal } from '../server/refusal.js';

interface Props {
  readonly onLogin: (login: Login) => void;
  readonly isPrimary?: boolean;
}

async function loginFor(client: Client, fields: FormData): Promise<Login> {
  const { site, sandbox } = client;
  const [username, password, key] = ['username', 'password', 'key'].map(
    (name) => (fields.get(name) ?? '') as string,
  ) as [string, string, string];
  if (!key && site.logins.includes('token')) {
    const response = await client.send(site.routes.token, {
      method: 'POST',
      body: JSON.stringify({ username, password }),
    });
    return tokenLogin(username, await response.json());
  }
  const login = key ? keyLogin(key) : basicLogin(username, password);
  // Test the credentials on an admin route, because a route with public data would also accept wrong ones.
  const headers = headersOfLogin(login);
  await new Client(site, sandbox, undefined, () => {}).admin('sandboxes', { headers }).catch((error: unknown) => {
    throw error instanceof Refusal ? new Error(error.message) : error;
  });
  return login;
}

export function LoginButton({ onLogin, isPrimary }: Props): VNode | null {
  const client = useClient();
  const [isOpen, setOpen] = useState(false);
  const { logins } = client.site;
  if (logins.length === 0) return null;
  const [takesKey, takesPassword] = [logins.includes('apikey'), logins.some((kind) => kind !== 'apikey')];

  return (
    <>
      <button class={isPrimary ? 'primary' : undefined} onClick={() => setOpen(true)}>
        Log in
      </button>
      {isOpen && (
        <Dialog
          title="Log in"
          submit={{ label: 'Log in', run: (fields) => loginFor(client, fields).then(onLogin) }}
          onClose={() => setOpen(false)}
        >
          {takesPassword && (
            <>
              <label>
                User name or e-mail
                <input name="username" autoComplete="username" required={!takesKey} />
              </label>
              <label>
                Password
                <input name="password" type="password" autoComplete="current-password" required={!takesKey} />
              </label>
            </>
          )}
          {takesKey && (
            <label>
              {takesPassword ? 'Or the API key' : 'API key'}
              <input name="key" type="password" autoComplete="off" required={!takesPassword} />
            </label>
          )}
        </Dialog>
      )}
    </>
  );
}
