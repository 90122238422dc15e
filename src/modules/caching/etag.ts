import { fingerprintOf } from '../../core/json/fingerprint.js';
import type { Fingerprints } from '../../core/store/operation.js';
import type { Content, Format } from '../../http/reply/reply.js';

/** The fingerprint of the value, then whatever else decides the bytes. Any such tag therefore works in `If-Match`. */
export function etagOf(content: Content, format: Format, rewritten?: Content): string {
  return `"${fingerprintOf(content.json)}${format.tagSuffix}${rewritten ? `-${fingerprintOf(rewritten.json)}` : ''}"`;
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
