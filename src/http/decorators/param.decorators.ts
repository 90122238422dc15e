import { createParamDecorator, type PipeTransform, type Type } from '@nestjs/common';
import { ROUTE_ARGS_METADATA } from '@nestjs/common/constants.js';
import { RouteParamtypes } from '@nestjs/common/enums/route-paramtypes.enum.js';
import { MetadataScanner } from '@nestjs/core';
import type { Request } from 'express';
import { StartError } from '../../core/errors.js';
import { type PlainRequest, toPlainRequest } from '../plain-request.js';
import { getCaller } from '../request-caller.js';
import { getQueryString, parseParameters } from '../url.js';

/** Creates a parameter decorator whose value is read from the Express request. */
export function createRequestDecorator(read: (req: Request) => unknown): ReturnType<typeof createParamDecorator> {
  return createParamDecorator((_data, context) => read(context.switchToHttp().getRequest()));
}

const READ_BODY_PIPE: PipeTransform<PlainRequest> = { transform: ({ body }) => body.read() };

/** Gives the handler the `Caller`: who sends the request, and in which sandbox. */
export const CurrentCaller = createRequestDecorator(getCaller);

/** Gives the handler the query as a list of `Parameter`, in the order that it was sent. */
export const QueryParams = createRequestDecorator(({ url }) => parseParameters(getQueryString(url)));

/** Gives the handler a `PlainRequest`, whose body is not read yet. */
export const PlainReq = createRequestDecorator(toPlainRequest);

/** Gives the handler the JSON body or form as `Json`. It keeps every digit of a number, and the order of keys. */
export const JsonBody = (): ParameterDecorator => PlainReq(READ_BODY_PIPE);

const REPLACED_DECORATORS = new Map([
  [String(RouteParamtypes.BODY), '@JsonBody() instead of @Body()'],
  [String(RouteParamtypes.QUERY), '@QueryParams() instead of @Query()'],
]);

/**
 * Throws if a controller uses `@Body()` or `@Query()`, which would be empty. Express's parsers are turned off, because
 * they round big numbers, hide malformed escapes, and read a body before the request is authorized.
 */
export function rejectUnsupportedDecorators(controller: Type): void {
  for (const handler of new MetadataScanner().getAllMethodNames(controller.prototype as object)) {
    // Nest stores each decorated parameter under the key "TYPE:INDEX", where TYPE is a `RouteParamtypes` value.
    const keys = Object.keys(Reflect.getMetadata(ROUTE_ARGS_METADATA, controller, handler) ?? {});
    for (const key of keys) {
      const advice = REPLACED_DECORATORS.get(key.slice(0, key.indexOf(':')));
      if (advice) throw new StartError(`${controller.name}.${handler} must use ${advice}.`);
    }
  }
}
