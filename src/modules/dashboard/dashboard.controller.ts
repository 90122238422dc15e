import { Controller, Get, Inject, Res } from '@nestjs/common';
import type { Response } from 'express';
import { escapeHtml, sendAsset } from '../../http/assets.js';
import { PlainReq } from '../../http/decorators/param.decorators.js';
import { Public } from '../../http/decorators/route.decorators.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { addVaryHeader } from '../../http/reply/send.js';
import { HOME_PAGE_ACTION, RouteAction } from '../../http/routing/internal-route.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import { buildSiteConfig } from './build-site-config.js';
import type { SiteConfig } from './site-config.js';

/** Stops markup that is injected into the page from running scripts. Image previews may load from anywhere. */
const CONTENT_SECURITY_POLICY =
  "default-src 'self'; img-src 'self' data: https: http:; connect-src 'self' ws: wss:; base-uri 'none'; frame-ancestors 'self'";

function renderPage(site: SiteConfig): string {
  const assetBasePath = escapeHtml(`${site.routes.admin}/dashboard`);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>fake-server</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${assetBasePath}.css">
<script type="module" src="${assetBasePath}.js"></script>
<div id="dashboard" data-site="${escapeHtml(JSON.stringify(site))}"></div>
<noscript>The dashboard needs JavaScript. The data is under ${escapeHtml(site.routes.api || '/')}.</noscript>
`;
}

/**
 * Serves only the dashboard's page and assets, which need no credentials. The page loads all its data from the same
 * routes as any other client, and those routes check access.
 */
@Controller()
@Public()
export class DashboardController {
  constructor(@Inject(SETTINGS) private readonly settings: Settings) {}

  @Get()
  page(@PlainReq() request: PlainRequest, @RouteAction() action: string | undefined, @Res() res: Response): void {
    // `HOME_PAGE_ACTION` marks a request for the server's root, which the `Dispatcher` has forwarded here. The path of
    // such a request is the path that a host app mounts the server under.
    const mountPath = action === HOME_PAGE_ACTION ? request.address.path : request.address.mountPath;
    // If the API is at the root too, only a request that accepts HTML gets this page there.
    addVaryHeader(res, 'Accept');
    res.type('html').set({ 'Cache-Control': 'no-store', 'Content-Security-Policy': CONTENT_SECURITY_POLICY });
    res.send(renderPage(buildSiteConfig(this.settings, mountPath, request.caller.sandbox)));
  }

  @Get('dashboard.js')
  script(@Res() res: Response): Promise<void> {
    return sendAsset(res, 'dashboard', 'dashboard.js');
  }

  @Get('dashboard.css')
  style(@Res() res: Response): Promise<void> {
    return sendAsset(res, 'dashboard', 'dashboard.css');
  }
}
