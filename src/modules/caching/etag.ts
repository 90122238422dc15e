import type { Fingerprints } from '../../core/store/operation.js';
import type { Content, Format } from '../../http/reply/reply.js';

/**
 * An ETag is the fingerprint of `content`, plus a suffix for the format. If the response body differs from the stored
 * value, as when ids are sent as strings, pass the stored value as `content` and the body as `sentContent`. The body's
 * fingerprint becomes a second suffix. `If-Match` ignores the suffixes, so the ETag of any representation works there.
 */
export function buildEtag(content: Content, format: Format, sentContent?: Content): string {
  const bodySuffix = sentContent ? `-${sentContent.fingerprint}` : '';
  return `"${content.fingerprint}${format.etagSuffix}${bodySuffix}"`;
}

/**
 * Splits a header at its commas. That may cut another server's ETag in two, which is harmless, because our own ETags
 * contain no comma. Quotes are optional.
 */
function parseEtags(header: string): { isWeak: boolean; opaqueTag: string }[] {
  return header.split(',').map((part) => {
    const tag = part.trim();
    return { isWeak: tag.startsWith('W/'), opaqueTag: tag.replace(/^W\//, '').replaceAll('"', '') };
  });
}

/** Whether an `If-None-Match` header matches the ETag, by weak comparison. */
export function matchesIfNoneMatch(etag: string, header: string): boolean {
  return header.trim() === '*' || parseEtags(header).some(({ opaqueTag }) => `"${opaqueTag}"` === etag);
}

/** Returns the ETags of a precondition header without their suffixes. A strong comparison skips weak ETags. */
export function parseFingerprints(header: string | undefined, comparison: 'strong' | 'weak'): Fingerprints | undefined {
  if (header === undefined) return undefined;
  if (header.trim() === '*') return '*';
  const tags = parseEtags(header).filter(({ isWeak }) => comparison === 'weak' || !isWeak);
  return tags.map(({ opaqueTag }) => opaqueTag.replace(/-.*/s, ''));
}
