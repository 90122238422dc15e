import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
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

/**
 * Whether the build has stored the file as NAME.gz. It does so for large files, to make the package a quarter smaller.
 */
export function isGzippedAsset(folder: string, file: string): boolean {
  return /^[\w.-]+$/.test(file) && existsSync(join(getAssetFolder(folder), `${file}.gz`));
}

/** Sends a file of a built-in page. `folder` is the name of a folder in `dist/assets`, not a path. */
export async function sendAsset(res: Response, folder: string, file: string): Promise<void> {
  const root = getAssetFolder(folder);
  const isGzipped = isGzippedAsset(folder, file);
  if (isGzipped) {
    res.type(extname(file)).vary('Accept-Encoding');
    if (!res.req.acceptsEncodings('gzip')) return void res.send(gunzipSync(await readFile(join(root, `${file}.gz`))));
    res.setHeader('Content-Encoding', 'gzip');
  }
  return new Promise((done, fail) => {
    const finish = (error: unknown): void =>
      error && !res.headersSent ? fail(new Problem('route_not_found', `No file ${quote(file)} is here.`)) : done();
    compress(res.req, res, () => res.sendFile(isGzipped ? `${file}.gz` : file, { root }, finish));
  });
}
