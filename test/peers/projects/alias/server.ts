import type { AddressInfo } from 'net';
import jsonServer from 'json-server';
import auth from 'json-server-auth';

interface Database {
  posts: { id: number; likes?: number }[];
}

const router = jsonServer.router<Database>('db.json');
const app = Object.assign(jsonServer.create(), { db: router.db });
app.use(require('cors')(), jsonServer.defaults({ logger: false, bodyParser: true }));
app.use(require('json-server-reset'), require('json-server-reset/src/merge'));
app.post('/like/:id', (req, res) => {
  const post = router.db.get('posts').find({ id: Number(req.params.id) });
  res.json(post.assign({ likes: 1 }).write());
});
app.use(auth.rewriter({ users: 600, notes: 600, posts: 644 }), auth, router);

const server = app.listen(0, '127.0.0.1', () => {
  console.log(`URL http://127.0.0.1:${(server.address() as AddressInfo).port}\n`);
});
