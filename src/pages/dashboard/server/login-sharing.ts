// Each tab stores its own login. Tabs with the same login send each other their renewed tokens, because a refresh token
// works only once. Nothing is kept after the last tab has closed.
import { type Login, readStoredLogin, storeLogin } from './login.js';

type Message =
  | { readonly kind: 'request' }
  | { readonly kind: 'login'; readonly login: Login }
  | { readonly kind: 'logout'; readonly id: string };

/** Other tabs reply at once. The wait is longer, so that a tab that is renewing its token can announce the new one. */
const REPLY_WAIT_MS = 300;

const channel = new BroadcastChannel('fake-server login');

function post(message: Message): void {
  channel.postMessage(message);
}

export function announceLogin(login: Login): void {
  post({ kind: 'login', login });
}

export function announceLogout({ id }: Login): void {
  post({ kind: 'logout', id });
}

/** Asks the other tabs for their logins, and waits briefly. The listener of `followOtherTabs` receives the replies. */
export function requestLogins(): Promise<void> {
  post({ kind: 'request' });
  return new Promise((done) => setTimeout(done, REPLY_WAIT_MS));
}

/**
 * Keeps this tab's login in step with the other tabs. When one of them renews or ends the same login, this function
 * stores the result and calls `onChange`. With `adoptsLogin`, a tab without a login copies another tab's login. Returns
 * a function that stops listening.
 */
export function followOtherTabs(adoptsLogin: boolean, onChange: (login: Login | undefined) => void): () => void {
  const applyLogin = (login: Login | undefined): void => {
    storeLogin(login);
    onChange(login);
  };
  const receive = ({ data: message }: MessageEvent<Message>): void => {
    const tabLogin = readStoredLogin();
    if (message.kind === 'request') {
      if (tabLogin) announceLogin(tabLogin);
    } else if (message.kind === 'logout') {
      if (message.id === tabLogin?.id) applyLogin(undefined);
    } else {
      const { id, expiresAt = 0 } = message.login;
      const isRenewal = id === tabLogin?.id && expiresAt > (tabLogin.expiresAt ?? 0);
      if (tabLogin ? isRenewal : adoptsLogin) applyLogin(message.login);
    }
  };
  channel.addEventListener('message', receive);
  if (adoptsLogin || readStoredLogin()) post({ kind: 'request' });
  return () => channel.removeEventListener('message', receive);
}
