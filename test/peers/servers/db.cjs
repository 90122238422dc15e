// Custom routes that use router.db in the many ways that lowdb allows.
const fs = require('node:fs');
const jsonServer = require('json-server');

const server = jsonServer.create();
const router = jsonServer.router('db.json');
const { db } = router;
const readFile = () => JSON.parse(fs.readFileSync('db.json', 'utf8'));

db.defaults({ counter: { hits: 0 } }).write();
db._.mixin({ second: (items) => items[1] });
const users = db.get('users').value();

server.use(jsonServer.bodyParser);
server.delete('/purge/:id', (req, res) => {
  db.get('comments')
    .remove({ id: Number(req.params.id) })
    .write();
  db.setState(readFile());
  res.json(readFile().comments);
});
server.post('/hit', (req, res) => {
  db.update('counter.hits', (hits) => hits + 1).write();
  res.json([readFile().counter, db.write('done')]);
});
server.post('/kept', (req, res) => res.json(users.push({ id: 50 + users.length })));
server.get('/members', (req, res) =>
  res.json({
    names: Object.keys(db.__wrapped__),
    fromChain: db.get('posts').__wrapped__.posts.length,
    isChain: db.__chain__,
    idField: db._.__id(),
    found: db._.deepQuery(db.get('profile').value(), 'ad'),
    orphans: db._.getRemovable({ posts: [], notes: [{ id: 4, postId: 9 }] }, { foreignKeySuffix: 'Id' }),
    second: db.get('posts').second().value(),
    nextId: db.get('posts').createId().value(),
    printed: db.get('users').map('id'),
    users,
  }),
);
server.put('/all', (req, res) => {
  db.__wrapped__ = { ...db.getState(), ...req.body };
  db.write();
  res.json(readFile());
});
server.put('/upsert', (req, res) => res.json(db.get('posts').upsert(req.body).write()));
server.use(router);
server.listen(process.env.PORT, '127.0.0.1');
