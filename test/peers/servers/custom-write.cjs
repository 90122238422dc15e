// Replaces db.write to count the saves and to pause them, masks a field everywhere, and handles errors itself.
const jsonServer = require('json-server');

const server = jsonServer.create();
const router = jsonServer.router('db.json');
const write = router.db.write.bind(router.db);
let saves = 0;
let isPaused = false;

router.db.write = (result) => (isPaused ? result : (saves++, write(result)));
router.render = (req, res) => res.jsonp({ data: res.locals.data, idInBody: req.method === 'POST' && req.body.id });
router.stack.pop();

server.use(jsonServer.bodyParser);
server.use((req, res, next) => {
  const { send } = res;
  res.send = (body) => send.call(res, typeof body === 'string' ? body.replaceAll('bob', '***') : body);
  next();
});
server.get('/saves', (req, res) => res.json(saves));
server.post('/pause', (req, res) => res.json((isPaused = !isPaused)));
server.post('/rename', (req, res) => res.json(router.db.get('profile').assign(req.body).write()));
server.use(router);
server.use((error, req, res, _next) => res.status(418).json([error instanceof SyntaxError, error.status, error.type]));

server.listen(process.env.PORT, '127.0.0.1');
