import { Module } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { SimulateInterceptor } from './simulate.interceptor.js';

/** Always on, since any request may ask for a delay or an error by itself. */
@Module({ providers: [{ provide: APP_INTERCEPTOR, useClass: SimulateInterceptor }] })
export class SimulateModule {}
