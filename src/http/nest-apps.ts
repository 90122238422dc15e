import type { DynamicModule, INestApplication, NestApplicationOptions } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter, type NestExpressApplication } from '@nestjs/platform-express';
import express from 'express';

export const NEST_APP_OPTIONS: NestApplicationOptions = { logger: false, bodyParser: false, abortOnError: false };

/** Creates a Nest application that does not listen. The main application passes requests to it. */
export function createChildApp(module: DynamicModule): Promise<NestExpressApplication> {
  return NestFactory.create(module, new ExpressAdapter(express().disable('x-powered-by')), NEST_APP_OPTIONS);
}

/** Gives providers the main Nest application, as `HttpAdapterHost` does for its adapter. It is set before `init`. */
export class NestAppHost {
  app!: INestApplication;
}
