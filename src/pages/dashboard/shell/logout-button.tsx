import type { VNode } from 'preact';
import { useClient } from '../server/client.js';

export function LogoutButton(): VNode | null {
  const client = useClient();
  if (!client.login) return null;
  return (
    <button onClick={() => void client.logOut()} title={`Logged in as ${client.login.name}`}>
      Log out
    </button>
  );
}
