import { Module } from '@nestjs/common';
import { SwaggerController } from './swagger.controller.js';

/** Registers only the routes. `@nestjs/swagger` loads on first use. */
@Module({ controllers: [SwaggerController] })
export class SwaggerModule {}
