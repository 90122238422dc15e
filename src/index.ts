export { connect } from './library/client/connect.js';
export type {
  AddedMock,
  ConnectOptions,
  GenerateResult,
  LoggedRequest,
  LoginResult,
  MockConfig,
  RequestFilter,
  Sandbox,
  TestClient,
} from './library/client/types.js';
export { createHandler } from './library/create-handler.js';
export { createServer } from './library/create-server.js';
export type { FakeHandler, FakeServer, HandlerOptions, HandlerRequest, ServerOptions } from './library/types.js';
export type { SettingsInput as Settings } from './settings/input.js';
