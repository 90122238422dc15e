export { fakeServer as default, fakeServer, type FakeServerPlugin } from './vite-plugin.js';
