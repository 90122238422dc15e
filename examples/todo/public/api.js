// Each tab has its own login, since a refresh token works only once.
const tokens = () => JSON.parse(sessionStorage.getItem('tokens'));
let refreshing;

export const isLoggedIn = () => tokens() !== null;

async function bodyOf(response) {
  const text = await response.text();
  const body = text ? JSON.parse(text) : undefined;
  if (!response.ok) throw new Error(body.detail);
  return body;
}

export async function logIn(fields) {
  const response = await fetch('/token', { method: 'POST', body: new URLSearchParams(fields) });
  if (!response.ok) sessionStorage.removeItem('tokens');
  sessionStorage.setItem('tokens', JSON.stringify(await bodyOf(response)));
}

export async function call(method, path, body) {
  const type = method === 'PATCH' ? 'application/merge-patch+json' : 'application/json';
  const send = () =>
    fetch(path, {
      method,
      body: JSON.stringify(body),
      headers: { Authorization: `Bearer ${tokens().access_token}`, 'Content-Type': type },
    });
  const response = await send();
  if (response.status !== 401) return bodyOf(response);
  refreshing ??= logIn({ grant_type: 'refresh_token', refresh_token: tokens().refresh_token }).finally(
    () => (refreshing = undefined),
  );
  await refreshing;
  return bodyOf(await send());
}

export async function logOut() {
  await call('POST', '/logout');
  sessionStorage.removeItem('tokens');
}

export function openEvents(collection) {
  const query = new URLSearchParams({ collection, access_token: tokens().access_token });
  return new WebSocket(`${location.origin.replace(/^http/, 'ws')}/ws?${query.toString()}`);
}
