import { Controller, Get, Inject, Next, Param, Res } from '@nestjs/common';
import type { NextFunction, Response } from 'express';
import { escapeHtml, sendAsset } from '../../http/assets.js';
import { PlainReq } from '../../http/decorators/param.decorators.js';
import { Public } from '../../http/decorators/route.decorators.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { addVaryHeader } from '../../http/reply/send.js';
import { findQueryParameter } from '../../http/url.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { buildSiteConfig } from '../dashboard/dashboard.module.js';
import { GraphqlLoaderService } from './graphql-loader.service.js';

const SCRIPTS = [
  'react.production.min.js',
  'react-dom.production.min.js',
  'graphiql.min.js',
  'graphql-ws.min.js',
  'playground.js',
];

function renderPage(path: string, initialState: object): string {
  const base = escapeHtml(path);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>GraphQL · fake-server</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${base}/graphiql.min.css">
<style>
body { display: grid; grid-template: auto minmax(0, 1fr) / minmax(0, 1fr); height: 100dvh; margin: 0 }
.graphiql-light #login { color-scheme: light }
.graphiql-dark #login { color-scheme: dark }
</style>
<div id="login"></div>
<div id="playground" data-start="${escapeHtml(JSON.stringify(initialState))}"></div>
${SCRIPTS.map((script) => `<script src="${base}/${script}"></script>`).join('\n')}
`;
}

/** Serves the GraphiQL playground from files that ship with this package. */
@Controller()
@Public()
export class PlaygroundController {
  constructor(
    private readonly loaderService: GraphqlLoaderService,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /** Serves the playground to a browser. Any other GET continues to `GraphqlController`, which has the same path. */
  @Get()
  async servePage(
    @PlainReq() { headers, query, caller, address }: PlainRequest,
    @Res() res: Response,
    @Next() next: NextFunction,
  ): Promise<void> {
    const isPageRequest = headers.accept?.includes('text/html') && !findQueryParameter(query, 'query');
    if (!isPageRequest) return next();

    const site = buildSiteConfig(this.settings, address.mountPath, caller.sandbox);
    const starterQuery = await (await this.loaderService.get()).getStarterQuery(caller);
    addVaryHeader(res, 'Accept');
    res
      .type('html')
      .set('Cache-Control', 'no-store')
      .send(renderPage(site.routes.graphql, { site, query: starterQuery }));
  }

  @Get(':file')
  serveAsset(@Param('file') file: string, @Res() res: Response): Promise<void> {
    return sendAsset(res, 'playground', file);
  }
}
