export { createHandler } from './library/create-handler.js';
export { createServer } from './library/create-server.js';
export type {
  FakeHandler,
  FakeServer,
  GenerateResult,
  HandlerOptions,
  HandlerRequest,
  ServerOptions,
} from './library/types.js';
export type { SettingsInput as Settings } from './settings/input.js';
