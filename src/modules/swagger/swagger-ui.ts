import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Module } from '@nestjs/common';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { type OpenAPIObject, SwaggerModule } from '@nestjs/swagger';
import type { NextFunction, Request, Response } from 'express';
import { getAssetFolder, isGzippedAsset, sendAsset } from '../../http/assets.js';
import { isRead } from '../../http/methods.js';
import { createChildApp } from '../../http/nest-apps.js';
import { routeToPath, type Settings } from '../../settings/settings.js';

/** `SwaggerModule.setup` requires a document. `patchDocumentOnRequest` replaces it on each request. */
const EMPTY_DOCUMENT: OpenAPIObject = { openapi: '', info: { title: '', version: '' }, paths: {} };

// `src/pages/swagger-plugin.js` defines these two functions in the browser. The `swaggerOptions` callbacks that call
// them are copied into the page as source text. Those callbacks must use no other global, because the bundler replaces
// globals with Node's.
declare const fakeServerPlugin: (system: object) => object;
declare const addSandboxParameter: (request: object) => object;

/** The empty root module of the child application that serves Swagger UI. */
@Module({})
class PageModule {}

/**
 * `SwaggerModule.setup` must add its routes before an application starts. The main application is already running, so
 * Swagger UI gets a child application.
 */
export async function createSwaggerUiApp(
  settings: Settings,
  buildDocument: (req: Request) => Promise<OpenAPIObject>,
): Promise<NestExpressApplication> {
  const app = await createChildApp({ module: PageModule });
  app.use((req: Request, res: Response, next: NextFunction) => {
    const file = req.path.slice(req.path.lastIndexOf('/') + 1);
    return isRead(req) && isGzippedAsset('swagger', file) ? sendAsset(res, 'swagger', file) : next();
  });
  SwaggerModule.setup(routeToPath(settings.Swagger.Route), app, EMPTY_DOCUMENT, {
    // The JSON route of `@nestjs/swagger` would round numbers, so `SwaggerController` serves the document.
    raw: false,
    patchDocumentOnRequest: (req) => buildDocument(req as Request),
    customSwaggerUiPath: getAssetFolder('swagger'),
    customSiteTitle: 'Swagger · fake-server',
    customCss: '.swagger-ui .parameters textarea { min-height: 6em }',
    customJsStr: await readFile(join(getAssetFolder('swagger'), 'swagger-plugin.js'), 'utf8'),
    // The validator is disabled, because the page would send the document's URL to that public service.
    swaggerOptions: {
      validatorUrl: null,
      tryItOutEnabled: true,
      persistAuthorization: true,
      displayRequestDuration: true,
      requestInterceptor: (request: object): object => addSandboxParameter(request),
      plugins: [(system: object): object => fakeServerPlugin(system)],
    },
  });
  return app.init();
}
