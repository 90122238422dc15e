// A public demo server that accepts every write and keeps none, but resets its own data.
const jsonServer = require('json-server');

const server = jsonServer.create();
const router = jsonServer.router(require('./db.json'), { _isFake: true });

server.post('/rename', (req, res) => res.json(router.db.get('profile').assign({ name: 'Grace' }).write()));
server.use(jsonServer.defaults({ logger: false }));
server.use(router);
server.listen(process.env.PORT, '127.0.0.1');
