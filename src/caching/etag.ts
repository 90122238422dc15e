import { fingerprintOf } from '../core/json/fingerprint.js';
import type { Fingerprints } from '../core/store/operation.js';
import type { Content, Format } from '../http/reply.js';

/** The fingerprint of the value, then the format. A tag from any format therefore works in `If-Match`. */
export function etagOf(content: Content, format: Format): string {
  return `"${fingerprintOf(content.json)}${format.tagSuffix}"`;
}

/** Our tags hold no comma, so one inside another server's tag does no harm. Missing quotes are forgiven. */
function tagsIn(header: string): { isWeak: boolean; opaque: string }[] {
  return header.split(',').map((part) => {
    const tag = part.trim();
    return { isWeak: tag.startsWith('W/'), opaque: tag.replace(/^W\//, '').replaceAll('"', '') };
  });
}

/** The weak comparison of `If-None-Match`. */
export function isListed(etag: string, header: string): boolean {
  return header.trim() === '*' || tagsIn(header).some(({ opaque }) => `"${opaque}"` === etag);
}

export function fingerprintsIn(header: string | undefined, comparison: 'strong' | 'weak'): Fingerprints | undefined {
  if (header === undefined) return undefined;
  if (header.trim() === '*') return '*';
  const tags = tagsIn(header).filter(({ isWeak }) => comparison === 'weak' || !isWeak);
  return tags.map(({ opaque }) => opaque.split('-', 1)[0]!);
}
