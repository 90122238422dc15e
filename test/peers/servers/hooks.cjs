// Changes requests, wraps res.send and keeps an audit log in a finish listener.
const jsonServer = require('json-server');

const server = jsonServer.create().set('json spaces', 4);
const router = jsonServer.router('db.json');
const audit = [];
server.db = router.db;

server.use(jsonServer.defaults({ logger: false }));
server.use(...jsonServer.bodyParser);
server.get('/audit', (req, res) => res.json(audit));
server.use((req, res, next) => {
  res.on('finish', () => {
    const total = res.getHeader('x-total-count');
    const entry = [
      req.method,
      req.url,
      req.originalUrl,
      req.route?.path,
      total,
      res.locals.data,
      req.app.db === router.db,
    ];
    audit.push(JSON.parse(JSON.stringify(entry)));
  });
  next();
});
server.use((req, res, next) => {
  if (req.method === 'POST') req.body.createdAt = '2026-01-01';
  if (req.path === '/mine') req.url = '/posts/1';
  if (req.query.search) req.query = { q: req.query.search };
  next();
});
server.use('/comments', (req, res, next) => {
  const { send } = res;
  res.send = function (body) {
    return send.call(this, JSON.stringify({ from: req.url, body: JSON.parse(body) }));
  };
  next();
});
server.use(router);
server.listen(process.env.PORT, '127.0.0.1');
