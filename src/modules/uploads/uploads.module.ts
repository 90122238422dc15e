import { Module } from '@nestjs/common';
import { UploadService } from '../../data/uploads/upload.service.js';
import { DynamicRoutes } from '../../http/routing/dynamic-routes.js';
import type { RouteHandler } from '../../http/routing/internal-route.js';
import { buildUploadReply, createUploadNotFoundError } from './upload-reply.js';

export { buildUploadReply };

/** Serves uploaded files. They need no credentials, because an `<img>` cannot send a token. */
@Module({})
export class UploadsModule {
  constructor(dynamicRoutes: DynamicRoutes, uploadService: UploadService) {
    dynamicRoutes.findUploadHandler = async (scope, id, isPathFree): Promise<RouteHandler | undefined> => {
      const upload = await uploadService.find(scope, id);
      // A missing file is a 404 only if no other route can match the path. Otherwise that route gets the request.
      if (!upload && !isPathFree) return undefined;
      const handler: RouteHandler = async (request) => {
        if (!upload) throw createUploadNotFoundError();
        return buildUploadReply(request, upload);
      };
      return Object.assign(handler, { isPublic: true });
    };
  }
}
