// Brings its own lowdb instance, with its own ids, and keeps the comments of a deleted post that are pinned.
const jsonServer = require('json-server');
const low = require('lowdb');
const FileSync = require('lowdb/adapters/FileSync');

const db = low(new FileSync('db.json'));
const server = jsonServer.create();
const router = jsonServer.router(db);
const { getRemovable } = db._;

db._.mixin({
  createId: (items) => `n${items.length}`,
  getRemovable: (state, options) =>
    getRemovable.call(db._, state, options).filter(({ name, id }) => !db.get(name).getById(id).value().pinned),
});

server.get('/same', (req, res) => res.json([router.db === db, db.get('posts').getById(2).value()]));
server.post('/reload', (req, res) => res.json(db.read().getState()));
server.post('/clear', (req, res) => res.json(db.setState({ ...db.getState(), users: [] }).write()));
server.use(router);
server.listen(process.env.PORT, '127.0.0.1');
