const list = document.querySelector('ul');
const statusLine = document.querySelector('[role=status]');

async function request(path, options) {
  const response = await fetch(`/api/${path}`, options);
  if (response.ok) return response;
  statusLine.textContent = (await response.json()).detail;
  throw new Error(statusLine.textContent);
}

/** The server stores the file, and puts its URL in the field `avatar`. */
async function uploadAvatar(id, file) {
  const body = new FormData();
  body.set('avatar', file);
  const response = await request(`people/${id}`, {
    method: 'PATCH',
    body,
    headers: { Prefer: 'return=representation' },
  });
  return (await response.json()).avatar;
}

function renderPerson({ id, name, jobTitle, city, avatar }) {
  const row = document.querySelector('template').content.cloneNode(true);
  const image = row.querySelector('img');
  row.querySelector('b').textContent = name;
  row.querySelector('small').textContent = `${jobTitle}, ${city}`;
  if (avatar) image.src = avatar;
  row.querySelector('input').addEventListener('change', async ({ target }) => {
    if (target.files[0]) image.src = await uploadAvatar(id, target.files[0]);
  });
  return row;
}

// An empty cursor asks for the first page. The last page has no next one.
let cursor = '';

const observer = new IntersectionObserver(async ([{ isIntersecting }]) => {
  if (!isIntersecting) return;
  observer.unobserve(statusLine);
  const response = await request(`people?${new URLSearchParams({ _sort: 'name', _limit: 25, _cursor: cursor })}`);
  list.append(...(await response.json()).map(renderPerson));
  cursor = response.headers.get('X-Next-Cursor');
  if (cursor === null) statusLine.textContent = `That is all ${list.children.length}.`;
  else observer.observe(statusLine);
});
observer.observe(statusLine);
