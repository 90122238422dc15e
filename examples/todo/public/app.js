import { call, isLoggedIn, logIn, logOut, openEvents } from './api.js';

const RECONNECT_MS = 1000;
const $ = (selector) => document.querySelector(selector);
const rows = new Map();
let socket;

/** Runs a step, and shows its error and the screen that fits afterwards. */
async function attempt(step) {
  try {
    await step();
    $('#error').textContent = '';
  } catch (error) {
    $('#error').textContent = error.message;
  }
  $('#login').hidden = isLoggedIn();
  $('#list').hidden = !isLoggedIn();
}

function rowFor(id) {
  const row = $('template').content.firstElementChild.cloneNode(true);
  const [done, title, remove] = row.children;
  done.onchange = () => attempt(() => call('PATCH', `/api/todos/${id}`, { done: done.checked }));
  title.onchange = () => attempt(() => call('PATCH', `/api/todos/${id}`, { title: title.value }));
  remove.onclick = () => attempt(() => call('DELETE', `/api/todos/${id}`));
  return $('ul').appendChild(row);
}

/** Rows are kept, so that a change from another tab does not interrupt typing. */
async function load() {
  const todos = await call('GET', '/api/todos');
  for (const [id, row] of rows) {
    if (todos.some((todo) => todo.id === id)) continue;
    row.remove();
    rows.delete(id);
  }
  for (const todo of todos) {
    if (!rows.has(todo.id)) rows.set(todo.id, rowFor(todo.id));
    const [done, title] = rows.get(todo.id).children;
    done.checked = todo.done;
    if (title.defaultValue !== todo.title) title.value = title.defaultValue = todo.title;
  }
}

/** The server closes the socket when its token expires, and loading refreshes the token. */
async function follow() {
  if (!isLoggedIn() || socket) return;
  await load().catch((error) => {
    retry();
    throw error;
  });
  socket = openEvents('todos');
  socket.onmessage = () => attempt(load);
  socket.onopen = () => attempt(load).then(() => ($('#status').textContent = 'Live'));
  socket.onclose = retry;
}

function retry() {
  socket = undefined;
  $('#status').textContent = 'Connecting…';
  setTimeout(() => isLoggedIn() && attempt(follow), RECONNECT_MS);
}

function onSubmit(form, step) {
  form.onsubmit = (event) => {
    event.preventDefault();
    void attempt(() => step(Object.fromEntries(new FormData(form))).then(() => form.reset()));
  };
}

onSubmit($('#login'), (fields) => logIn(fields).then(follow));
onSubmit($('#add'), ({ title }) => call('POST', '/api/todos', { title, done: false }));
$('#logout').onclick = () => attempt(logOut);
void attempt(follow);
