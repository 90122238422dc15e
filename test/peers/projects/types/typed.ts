// Written for @types/json-server, with a declared shape of the data.
import type { Server } from 'http';
import express, { type Application, type NextFunction, type Request, type Response } from 'express';
import jsonServer, { type JsonServerRouter, type MiddlewaresOptions } from 'json-server';
import type { LowdbSync } from 'lowdb';

interface User {
  id: number;
  name: string;
}

interface Database {
  users: User[];
  profile: { theme: string };
  visits: number;
}

declare const seed: Database;
declare const source: string | Database;
declare const lowdb: LowdbSync<Database>;

const options: MiddlewaresOptions = { static: 'site', logger: false };
export const folder: string | undefined = options.static;
const app = jsonServer.create() as Application & { db: JsonServerRouter<object>['db'] };
const router = jsonServer.router<Database>('db.json', { foreignKeySuffix: '_id' });
const { db } = router;

export const routers: jsonServer.JsonServerRouter<Database>[] = [
  jsonServer.router('db.json') as JsonServerRouter<Database>,
  jsonServer.router(seed),
  jsonServer.router<Database>(source),
  jsonServer.router(lowdb),
];
export const inferred: User[] = [seed, seed].flatMap((data) => jsonServer.router(data).db.get('users').value());
export const fromLowdb: string[] = jsonServer
  .router(lowdb)
  .db.getState()
  .users.map((user) => user.name);
export const toLowdb = <Data>(from: JsonServerRouter<Data>): LowdbSync<Data> => from.db;
export const asLowdb: LowdbSync<Database> = db;

const renamed: User = db.get('users').find({ id: 1 }).assign({ name: 'Ada' }).write();
db.get('users').push(renamed).write().length.toFixed();
db.get('users')
  .remove((user) => user.id > 9)
  .write();
db.set('profile.theme', 'dark')
  .update('visits', (count) => count + 1)
  .write();
db.setState(seed).read().write();
db._.mixin({ createId: () => 'id' });
export const saved: Promise<void> = db.write();
export const resource: keyof ReturnType<typeof db.getState> = 'users';
// @ts-expect-error
export const nothing = db.getState().nothing;
// @ts-expect-error
export const wrong: number = db.get('users').find({ id: 1 }).value().name;

const listUsers = (from: JsonServerRouter<Database>) => (_req: Request, res: Response, next: NextFunction) => {
  res.json(from.db.get('users').sortBy('name').take(5).value());
  next();
};

const [parseJson, parseForm] = jsonServer.bodyParser;
app.use(jsonServer.defaults(options)).use(jsonServer.bodyParser);
app.use(parseJson, parseForm, jsonServer.bodyParser[0], ...jsonServer.bodyParser, ...jsonServer.defaults());
app.post('/login', jsonServer.bodyParser, (req: Request, res: Response) => void res.jsonp(req.body));
app.get('/users', listUsers(router));
app.use(jsonServer.rewriter({ '/api/*': '/$1' }).get('/more', (req, res) => void res.send(req.url)));
express().use('/api', router);
export const server: Server = app.use(router).listen(3000);
