import { isArray, type Json } from '../server/exact-json.js';

const MAX_PREVIEWS = 4;
/** Matches an image's data URL, or an HTTP URL or absolute path with the extension of an image. */
const IMAGE_URL = /^data:image\/|^(?:https?:\/)?\/[^\s?#]*\.(?:png|jpe?g|gif|webp|avif|svg|bmp|ico)(?:[?#]\S*)?$/i;
/** Matches field names such as `avatar` and `photoUrl`. In these fields, any HTTP URL counts as an image. */
const IMAGE_FIELD = /(?:avatar|image|img|photo|picture|thumbnail|cover|logo|poster)s?(?:_?(?:url|src)s?)?$/i;

/** Returns up to `MAX_PREVIEWS` image URLs from a field's value, which may be one URL or a list. */
export function findImageUrls(field: string, value: Json | undefined): string[] {
  const isImage = (text: Json | undefined): text is string =>
    typeof text === 'string' && (IMAGE_URL.test(text) || (IMAGE_FIELD.test(field) && /^https?:\/\/\S+$/.test(text)));
  return (isArray(value) ? value : [value]).filter(isImage).slice(0, MAX_PREVIEWS);
}

/** Whether showing an image would send a request to another site. */
export function isRemote(url: string): boolean {
  return !url.startsWith('data:') && URL.parse(url, location.href)?.origin !== location.origin;
}
