// Written for this package's own types.
import type { Express, RequestHandler } from 'express';
import {
  bodyParser,
  create,
  type Db,
  defaults,
  type DefaultsOptions,
  rewriter,
  router,
  type Router,
  type RouterOptions,
} from 'json-server';

const routerOptions: RouterOptions = { _isFake: true, restOnly: true };
const defaultsOptions: DefaultsOptions = { static: ['a', 'b'] };
const fromFile = router('db.json', routerOptions);
const fromObject = router({ posts: [{ id: 1 }] });
export const routers: Router[] = [fromFile, fromObject];
export const dbs: Db[] = [fromFile.db, fromObject.db];
export const handlers: RequestHandler[] = [bodyParser, rewriter({}), ...defaults(defaultsOptions)];
export const app: Express = create();

const { db } = fromFile;
db._.id = '_id';
export const state: Record<string, unknown> = db.setState({}).read().getState();
export const saved: Promise<void> = db.write();
export const posts = db.get('posts').value() as { id: number }[];
db.get('posts').find({ id: 1 }).assign({ title: 'a' }).write();
db.get('posts')
  .remove((post) => post.id > 1)
  .write();
db.get('profile').assign({ name: 'a' }).write();
export interface ExtendedDb extends Db {
  label: string;
}
fromObject.db.setState({ comments: [] });
fromFile.render = (req, res) => res.json({ url: req.url, data: res.locals.data });
