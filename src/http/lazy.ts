import type { DynamicModule, NestApplicationOptions } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter, type NestExpressApplication } from '@nestjs/platform-express';
import express from 'express';

export const QUIET_NEST: NestApplicationOptions = { logger: false, bodyParser: false, abortOnError: false };

/** A Nest application that never listens, and is handed the requests for its path. */
export function createChildApp(module: DynamicModule): Promise<NestExpressApplication> {
  return NestFactory.create(module, new ExpressAdapter(express().disable('x-powered-by')), QUIET_NEST);
}

/** A heavy part of the server, which starting does not wait for. */
export class Lazy<T extends { close(): Promise<void> }> {
  #loading: Promise<T> | undefined;

  constructor(private readonly load: () => Promise<T>) {}

  get isInUse(): boolean {
    return this.#loading !== undefined;
  }

  /** A load that fails is tried again the next time. */
  get(): Promise<T> {
    return (this.#loading ??= this.load().catch((error: unknown) => {
      this.#loading = undefined;
      throw error;
    }));
  }

  async close(): Promise<void> {
    const loaded = await this.#loading?.catch(() => undefined);
    await loaded?.close();
  }
}
