import { RequestMethod, type Type } from '@nestjs/common';
import { METHOD_METADATA, MODULE_METADATA, PATH_METADATA } from '@nestjs/common/constants.js';
import { MetadataScanner, Reflector } from '@nestjs/core';
import { YieldsToUser } from '../decorators/route.decorators.js';
import { READ_METHODS } from '../methods.js';
import type { BuiltInRoute } from './route-table.js';

type ControllerRoute = Omit<BuiltInRoute, 'setting'>;

/** Returns the paths in the route decorator of a controller or a handler. Each is empty, or starts with a slash. */
function getPaths(target: object): string[] {
  const paths = [Reflect.getMetadata(PATH_METADATA, target) as string | string[]].flat();
  return paths.map((path) => `/${path}`.replace(/^\/+/, '/').replace(/\/$/, ''));
}

function listControllerRoutes(controller: Type): ControllerRoute[] {
  const prototype = controller.prototype as object;
  const methodsByPath = new Map<string, string[]>();
  for (const name of new MetadataScanner().getAllMethodNames(prototype)) {
    const handler: object = Reflect.get(prototype, name);
    const method = Reflect.getMetadata(METHOD_METADATA, handler) as RequestMethod | undefined;
    if (method === undefined) continue;
    const methods = method === RequestMethod.GET ? READ_METHODS : [RequestMethod[method]];
    for (const path of getPaths(controller).flatMap((prefix) => getPaths(handler).map((rest) => prefix + rest)))
      methodsByPath.set(path, [...(methodsByPath.get(path) ?? []), ...methods]);
  }
  const yieldsToUser = new Reflector().get(YieldsToUser, controller);
  return Array.from(methodsByPath, ([path, methods]) => {
    // If a path has other handlers, its `@All()` handler only rejects the remaining methods, so `ALL` is not listed.
    const namedMethods = methods.filter((method) => method !== 'ALL');
    return { path, ...(yieldsToUser && { yieldsToUser }), ...(namedMethods.length > 0 && { methods: namedMethods }) };
  });
}

/** Reads a module's routes from the decorators of its controllers. The paths are relative to the module's path. */
export function listModuleRoutes(module: Type): ControllerRoute[] {
  return (Reflect.getMetadata(MODULE_METADATA.CONTROLLERS, module) as Type[]).flatMap(listControllerRoutes);
}
