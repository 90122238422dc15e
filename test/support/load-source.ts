// Makes `require('nest-fake-server')` return the code in src/ instead of the bundle, so that coverage can measure it.
import { createRequire, Module } from 'node:module';
import * as library from '../../src/index.js';
import * as jsonServer from '../../src/library/json-server/index.js';

const require = createRequire(import.meta.url);

function replaceModule(name: string, exports: object) {
  const path = require.resolve(name);
  require.cache[path] = Object.assign(new Module(path), { exports, loaded: true });
}

replaceModule('nest-fake-server', library);
replaceModule('nest-fake-server/json-server', jsonServer);
