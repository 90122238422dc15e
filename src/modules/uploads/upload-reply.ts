import type { IncomingHttpHeaders } from 'node:http';
import { create as createContentDisposition } from 'content-disposition';
import parseRange from 'range-parser';
import { Problem } from '../../core/errors.js';
import type { StoredUpload } from '../../data/uploads/upload.service.js';
import type { PlainRequest } from '../../http/plain-request.js';
import { createRawReply, Reply } from '../../http/reply/reply.js';

/** Types that a browser can display without running scripts. A file of any other type is sent as a download. */
const SAFE_INLINE_TYPE =
  /^(?:image\/(?!svg)[\w.-]+|(?:video|audio)\/[\w.-]+|text\/plain|application\/(?:pdf|json))(?:;|$)/;
/** The CSP directive `sandbox` gives a document a unique origin, and turns its scripts off. */
const NO_SCRIPTS_CSP = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'";

export function createUploadNotFoundError(): Problem {
  return new Problem('upload_not_found', 'No uploaded file is at this URL.', {
    hint: 'A file is removed when nothing refers to it. Without a data file or a database, it is lost at a restart.',
  });
}

function buildHeaders({ id, contentType, fileName }: StoredUpload): Reply['headers'] {
  const isSafeInline = SAFE_INLINE_TYPE.test(contentType);
  return {
    'Content-Type': contentType,
    'Content-Disposition': createContentDisposition(fileName || undefined, {
      type: isSafeInline ? 'inline' : 'attachment',
    }),
    'X-Content-Type-Options': 'nosniff',
    ...(!isSafeInline && { 'Content-Security-Policy': NO_SCRIPTS_CSP }),
    'Accept-Ranges': 'bytes',
    // `no-transform` turns compression off, which would change the positions that a range refers to.
    'Cache-Control': 'private, max-age=31536000, immutable, no-transform',
    ETag: `"${id}"`,
  };
}

/** Reads the `Range` header. Returns undefined to send the whole file, as for several ranges or a malformed one. */
function findRange(
  headers: IncomingHttpHeaders,
  { id, bytes }: StoredUpload,
): { start: number; end: number } | undefined {
  const { range = '', 'if-range': ifRange = `"${id}"` } = headers;
  const ranges =
    range.startsWith('bytes=') && ifRange === `"${id}"` ? parseRange(bytes, range, { combine: true }) : undefined;
  // `parseRange` returns -1 if the range is unsatisfiable, and -2 if it is malformed.
  if (ranges !== -1) return typeof ranges === 'object' && ranges.length === 1 ? ranges[0] : undefined;
  throw new Problem('range_not_satisfiable', `The range lies outside the file, which has ${bytes} bytes.`, {
    headers: { 'Content-Range': `bytes */${bytes}` },
  });
}

export async function buildUploadReply(request: PlainRequest, upload: StoredUpload): Promise<Reply> {
  const headers = buildHeaders(upload);
  if (request.headers['if-none-match']?.includes(upload.id)) return new Reply(304, undefined, headers);
  const range = findRange(request.headers, upload);
  const { start, end } = range ?? { start: 0, end: upload.bytes - 1 };
  const content = await upload.read(start, end - start + 1);
  if (!content) throw createUploadNotFoundError();
  if (range) headers['Content-Range'] = `bytes ${start}-${end}/${upload.bytes}`;
  return createRawReply(range ? 206 : 200, content, headers);
}
