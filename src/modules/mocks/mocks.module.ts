import { Module } from '@nestjs/common';
import { ApiModule } from '../api/api.module.js';
import { MockDependencies } from './mock-dependencies.js';
import { MocksLoader } from './mocks-loader.js';
import { MocksController } from './mocks.controller.js';

export { MOCK_MODULE_OPTIONS, type MockModuleOptions, type InlineMockOptions } from './mock-dependencies.js';

/** Serves mock routes. `MocksLoader` imports the code that matches and runs them only once a mock exists. */
@Module({ imports: [ApiModule], providers: [MockDependencies, MocksLoader], exports: [MocksLoader] })
export class MocksModule {}

/** Serves the admin routes that manage mocks. It is a separate module, because it is mounted under the admin path. */
@Module({ imports: [MocksModule], controllers: [MocksController] })
export class MocksAdminModule {}
