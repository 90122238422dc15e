import { isArray, type Json } from '../server/exact-json.js';

const MAX_PREVIEWS = 4;
const IMAGE_URL = /^data:image\/|^(?:https?:\/)?\/[^\s?#]*\.(?:png|jpe?g|gif|webp|avif|svg|bmp|ico)(?:[?#]\S*)?$/i;
/** In a field with such a name, a URL without an extension is taken for an image too. */
const IMAGE_FIELD = /(?:avatar|image|img|photo|picture|thumbnail|cover|logo|poster)s?(?:_?(?:url|src)s?)?$/i;

/** Returns the URLs of the first images that a field holds, alone or in a list. */
export function findImageUrls(field: string, value: Json | undefined): string[] {
  const isImage = (text: Json | undefined): text is string =>
    typeof text === 'string' && (IMAGE_URL.test(text) || (IMAGE_FIELD.test(field) && /^https?:\/\/\S+$/.test(text)));
  return (isArray(value) ? value : [value]).filter(isImage).slice(0, MAX_PREVIEWS);
}

/** Whether showing an image would send a request to another site. */
export function isRemote(url: string): boolean {
  return !url.startsWith('data:') && URL.parse(url, location.href)?.origin !== location.origin;
}
