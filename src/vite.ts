export { fakeServer as default, fakeServer, type FakeServerPlugin } from './library/vite-plugin.js';
