import { Inject, Injectable } from '@nestjs/common';
import { extension, lookup } from 'mime-types';
import { UPLOAD_PATH } from '../../core/upload-url.js';
import { UploadService } from '../../data/uploads/upload.service.js';
import { type Settings, SETTINGS } from '../../settings/settings.js';
import type { PlainRequest } from '../plain-request.js';
import { RouteTable } from '../routing/route-table.js';
import { SANDBOX_PARAMETER } from '../sandbox.js';

const UNKNOWN_TYPE = 'application/octet-stream';
/**
 * Captures the first media type and its charset, if any. The rest is dropped, because the file is later served with
 * this type, and a browser would treat a list such as `image/png, text/html` as HTML.
 */
const CONTENT_TYPE = /^([\w.+-]{1,100}\/[\w.+-]{1,100})(?:\s*;\s*(charset=[\w-]{1,40}))?/;
const MAX_FILE_NAME_LENGTH = 255;

/** Falls back to the type of the file's extension, since tools such as curl send most files with no specific type. */
function getContentType({ type, name }: File): string {
  const [, mediaType = UNKNOWN_TYPE, charset] = CONTENT_TYPE.exec(type) ?? [];
  if (mediaType === UNKNOWN_TYPE) return lookup(name) || UNKNOWN_TYPE;
  return charset ? `${mediaType}; ${charset}` : mediaType;
}

/** Returns the file's name without folders and control characters. Of a name that is too long, the end is kept. */
function getFileName({ name }: File): string {
  return name
    .replace(/^.*[\\/]/s, '')
    .replaceAll(/\p{Control}/gu, '')
    .slice(-MAX_FILE_NAME_LENGTH)
    .toWellFormed();
}

/** Stores the files that are uploaded with a write request. In the body, each file is replaced by its URL. */
@Injectable()
export class UploadReceiver {
  constructor(
    private readonly uploadService: UploadService,
    private readonly routes: RouteTable,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  /**
   * Calls `write` with the request. Reading that request's body stores its files, so `write` must check the caller's
   * access before it reads the body. With `acceptsRawFile`, a body that is neither JSON nor a form may be stored as one
   * file too.
   */
  receive<T>(
    request: PlainRequest,
    write: (request: PlainRequest) => Promise<T>,
    { acceptsRawFile = false } = {},
  ): Promise<T> {
    const { isMultipart, isPresent, isJsonOrUrlEncoded } = request.body;
    if (!isMultipart && !(acceptsRawFile && isPresent && !isJsonOrUrlEncoded)) return write(request);
    return this.uploadService.runWrite(request.caller, (saveFile) => {
      const body = request.body.withFileHandler(async (file) => {
        const contentType = getContentType(file);
        const id = await saveFile({
          content: Buffer.from(await file.arrayBuffer()),
          contentType,
          fileName: getFileName(file),
        });
        return this.#buildUrl(request, id, contentType);
      });
      return write({ ...request, body });
    });
  }

  /** The URL names the sandbox, because an `<img>` sends no `X-Sandbox` header. */
  #buildUrl({ address, caller: { sandbox } }: PlainRequest, id: string, contentType: string): string {
    const origin = this.settings.Uploads.Origin?.replace(/\/$/, '') ?? '';
    const fileExtension = extension(contentType);
    const query = sandbox === undefined ? '' : `?${SANDBOX_PARAMETER}=${encodeURIComponent(sandbox)}`;
    return `${origin}${address.mountPath}${this.routes.apiPath}${UPLOAD_PATH}${id}${fileExtension ? `.${fileExtension}` : ''}${query}`;
  }
}
