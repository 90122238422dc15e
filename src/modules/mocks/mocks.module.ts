import { Module } from '@nestjs/common';
import { ApiModule } from '../api/api.module.js';
import { READS } from '../../http/methods.js';
import { MocksController } from './mocks.controller.js';
import { MocksLoader } from './mocks-loader.js';

export { MOCK_SURROUNDINGS, type MockSurroundings, type MockValues } from './mock-dependencies.js';

export const MOCKS_ROUTES = [
  { path: '/mocks', methods: READS },
  { path: '/mocks/:id', methods: ['PUT', 'DELETE'] },
];

/** Only the loader. All else loads once there is a mock. */
@Module({ imports: [ApiModule], providers: [MocksLoader], exports: [MocksLoader] })
export class MocksModule {}

@Module({ imports: [MocksModule], controllers: [MocksController] })
export class MocksAdminModule {}
