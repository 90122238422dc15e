// Written for @types/json-server, with a namespace import and no declared shape of the data.
import { createServer } from 'http';
import * as jsonServer from 'json-server';
import type { LowdbSync } from 'lowdb';

interface Database {
  users: { id: number }[];
}

const router = jsonServer.router('db.json');
export const loose: jsonServer.JsonServerRouter<object> = router;
export const anyRouter: jsonServer.JsonServerRouter<any> = router;
export const lowdb = router.db as LowdbSync<Database>;
export const state = router.db.getState() as Database;
export const users = router.db.get('users').value() as unknown as Database['users'];
export const asserted = router as jsonServer.JsonServerRouter<Database>;
export const found = router.db.get('users').value() ?? [];
export const listener = createServer(jsonServer.create());
export const first = (router.db.get('users') as any).find({ id: 1 }).value();
router.db.set('users', []).write();
router.db.setState(state).write();
jsonServer.router(JSON.parse('{}')).db.get('users').value();
jsonServer.create().use(jsonServer.defaults({ readOnly: true }), router);
