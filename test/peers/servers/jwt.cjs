// Guards the routes with tokens, and registers users by editing the file itself.
const fs = require('node:fs');
const jsonServer = require('json-server');
const jwt = require('jsonwebtoken');

const SECRET = 'for this test only';
const server = jsonServer.create();
const router = jsonServer.router('db.json');
const readFile = () => JSON.parse(fs.readFileSync('db.json', 'utf8'));

server.use(jsonServer.defaults({ logger: false, bodyParser: true }));
server.post('/auth/register', (req, res) => {
  const data = readFile();
  data.users.push({ id: data.users.length + 1, ...req.body });
  fs.writeFileSync('db.json', JSON.stringify(data, null, 2));
  router.db.read();
  res.sendStatus(201);
});
server.post('/auth/login', (req, res) => {
  const user = router.db.get('users').find({ name: req.body.name, password: req.body.password }).value();
  if (!user) return res.status(401).json({ message: 'Wrong login' });
  res.json({ token: jwt.sign({ sub: user.id }, SECRET, { noTimestamp: true }) });
});
server.use(/^(?!\/auth).*$/, (req, res, next) => {
  try {
    req.user = jwt.verify(req.headers.authorization.split(' ')[1], SECRET);
    next();
  } catch {
    res.status(401).json({ message: 'No valid token' });
  }
});
server.get('/posts', (req, res, next) => {
  req.query.userId = String(req.user.sub);
  next();
});
server.use(router);
server.listen(process.env.PORT, '127.0.0.1');
