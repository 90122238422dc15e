import { join } from 'node:path';
import type { Response } from 'express';
import { Problem, quote } from '../core/errors.js';
import { compress } from './reply/compression.js';

/** The build copies the assets of the built-in pages to `dist/assets`, next to the folder of the bundle's chunks. */
export function getAssetFolder(name: string): string {
  return join(import.meta.dirname, '../assets', name);
}

export function escapeHtml(text: string): string {
  return text.replaceAll(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Sends a file of a built-in page. `folder` is the name of a folder in `dist/assets`, not a path. */
export function sendAsset(res: Response, folder: string, file: string): Promise<void> {
  return new Promise((done, fail) => {
    const finish = (error: unknown): void =>
      error && !res.headersSent ? fail(new Problem('route_not_found', `No file ${quote(file)} is here.`)) : done();
    compress(res.req, res, () => res.sendFile(file, { root: getAssetFolder(folder) }, finish));
  });
}
