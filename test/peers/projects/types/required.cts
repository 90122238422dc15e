// Written for @types/json-server, as a CommonJS module.
import jsonServer = require('json-server');

const router: jsonServer.JsonServerRouter<{ tags: string[] }> = jsonServer.router({ tags: ['a'] });
jsonServer.create().use(router);
export = router.db.get('tags').join().value().toUpperCase();
