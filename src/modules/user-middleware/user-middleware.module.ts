import { Module } from '@nestjs/common';
import { UserMiddlewareService } from './user-middleware.service.js';

@Module({ providers: [UserMiddlewareService] })
export class UserMiddlewareModule {}
