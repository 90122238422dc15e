import type { PatchFormat } from '../../core/store/operation.js';

export const PATCH_FORMATS = new Map<string, PatchFormat>([
  ['application/merge-patch+json', 'merge'],
  ['application/json+merge-patch', 'merge'],
  ['application/json-patch+json', 'json'],
]);
