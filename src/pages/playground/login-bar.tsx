import type { VNode } from 'preact';
import { useClient } from '../dashboard/server/client.js';
import type { Login } from '../dashboard/server/login.js';
import { LoginButton } from '../dashboard/shell/login-button.js';
import { LogoutButton } from '../dashboard/shell/logout-button.js';

export function LoginBar({ onLogin }: { readonly onLogin: (login: Login) => void }): VNode | null {
  const { site, login } = useClient();
  if (site.logins.length === 0) return null;
  return (
    <div class="login-bar row">
      <link rel="stylesheet" href={`${site.routes.graphql}/login-bar.css`} />
      <span class="name muted" role="status">
        {login ? `Logged in as ${login.name}` : 'Not logged in'}
      </span>
      {login ? <LogoutButton /> : <LoginButton onLogin={onLogin} isPrimary />}
    </div>
  );
}
