import { Controller, Get, Inject, Req, Res } from '@nestjs/common';
import type { Request, Response } from 'express';
import { escapeHtml, sendAsset } from '../../http/assets.js';
import { getRequestAction, HOME_PAGE } from '../../http/routing/dispatcher.js';
import { getCaller } from '../../http/request-caller.js';
import { addVaryHeader } from '../../http/reply/send.js';
import { SetRouteMetadata } from '../../http/route-metadata.js';
import { getMountPath, getOriginalPath } from '../../http/url.js';
import { SETTINGS, type Settings } from '../../settings/settings.js';
import { buildSite } from './build-site.js';
import type { Site } from './site.js';

/** This Content Security Policy stops markup injected into the page from running scripts or leaking data. */
const CONTENT_SECURITY_POLICY =
  "default-src 'self'; img-src data:; connect-src 'self' ws: wss:; base-uri 'none'; frame-ancestors 'self'";

function renderPage(site: Site): string {
  const files = escapeHtml(`${site.routes.admin}/dashboard`);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>fake-server</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${files}.css">
<script type="module" src="${files}.js"></script>
<div id="dashboard" data-site="${escapeHtml(JSON.stringify(site))}"></div>
<noscript>The dashboard needs JavaScript. The data is under ${escapeHtml(site.routes.api || '/')}.</noscript>
`;
}

/** Serves only the dashboard's page and assets. The page loads all its data from the public routes. */
@Controller()
@SetRouteMetadata({ skipsAuthGuard: true })
export class DashboardController {
  constructor(@Inject(SETTINGS) private readonly settings: Settings) {}

  @Get()
  page(@Req() req: Request, @Res() res: Response): void {
    const base = getRequestAction(req) === HOME_PAGE ? getOriginalPath(req) : getMountPath(req);
    addVaryHeader(res, 'Accept');
    res.type('html').set({ 'Cache-Control': 'no-store', 'Content-Security-Policy': CONTENT_SECURITY_POLICY });
    res.send(renderPage(buildSite(this.settings, base, getCaller(req).sandbox)));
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
