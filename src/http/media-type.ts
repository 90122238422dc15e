/** Returns a Content-Type without its parameters, such as the charset. */
export function getMediaType(contentType: string | string[]): string {
  return String(contentType).replace(/;.*/s, '').trim();
}
