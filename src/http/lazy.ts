import type { DynamicModule, NestApplicationOptions } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter, type NestExpressApplication } from '@nestjs/platform-express';
import express from 'express';

export const NEST_APP_OPTIONS: NestApplicationOptions = { logger: false, bodyParser: false, abortOnError: false };

/** Creates a Nest application that does not listen. The main application passes requests to it. */
export function createChildApp(module: DynamicModule): Promise<NestExpressApplication> {
  return NestFactory.create(module, new ExpressAdapter(express().disable('x-powered-by')), NEST_APP_OPTIONS);
}

/** Loads a heavy part of the server on first use, so that it does not slow down the start. */
export class Lazy<T extends { close(): Promise<void> }> {
  #loading: Promise<T> | undefined;

  constructor(private readonly load: () => Promise<T>) {}

  get isInUse(): boolean {
    return this.#loading !== undefined;
  }

  /** If loading fails, the next call tries again. */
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
