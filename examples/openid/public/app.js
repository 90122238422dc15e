// In an app with a bundler, this is `import { UserManager } from 'oidc-client-ts'`.
const { UserManager } = window.oidc;
const BACKEND = location.origin;

const $ = (selector) => document.querySelector(selector);
const users = new UserManager({
  authority: BACKEND,
  client_id: 'notes-app',
  redirect_uri: location.origin,
  post_logout_redirect_uri: location.origin,
  scope: 'openid profile email',
});

async function fetchNotes() {
  const send = ({ access_token }) =>
    fetch(`${BACKEND}/api/notes`, { headers: { Authorization: `Bearer ${access_token}` } });
  const response = await send(await users.getUser());
  return (response.status === 401 ? await send(await users.signinSilent()) : response).json();
}

async function showNotes() {
  const notes = await fetchNotes();
  $('ul').replaceChildren(
    ...notes.map(({ text }) => Object.assign(document.createElement('li'), { textContent: text })),
  );
}

$('#log-in').onclick = () => users.signinRedirect();
$('#log-out').onclick = () => users.signoutRedirect();
$('#reload').onclick = showNotes;

// The login page leads back here. So does a silent renewal, in a hidden frame.
if (new URLSearchParams(location.search).has('state')) {
  await users.signinCallback().catch(console.warn);
  history.replaceState(null, '', '/');
}
if (window === window.parent) {
  const user = await users.getUser();
  $(user ? '#user' : '#guest').hidden = false;
  $('#name').textContent = user?.profile.name ?? '';
  if (user) await showNotes();
}
