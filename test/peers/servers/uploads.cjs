// Takes uploads with multer, and lets the router store the form's fields.
const jsonServer = require('json-server');
const multer = require('multer');

const server = jsonServer.create();
const router = jsonServer.router('db.json');
const upload = multer({
  storage: multer.diskStorage({ destination: 'public', filename: (req, file, done) => done(null, file.originalname) }),
});

server.use(jsonServer.defaults({ logger: false }));
server.use(jsonServer.bodyParser);
server.post('/posts', upload.single('image'), (req, res, next) => {
  if (req.file) req.body.image = `/${req.file.filename}`;
  next();
});
server.patch('/posts/:id', upload.any(), (req, res, next) => {
  req.body = { ...req.body, views: Number(req.body.views), files: req.files.map(({ size }) => size) };
  next();
});
server.put('/profile', upload.none());
server.use(router);
server.listen(process.env.PORT, '127.0.0.1');
