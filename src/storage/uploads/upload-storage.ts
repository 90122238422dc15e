/** The metadata of an uploaded file. Storages save this object unchanged, so its shape is a file format. */
export interface UploadInfo {
  /** The server generates the id, so it is safe as a file name. */
  readonly id: string;
  readonly bytes: number;
  /** In milliseconds since 1970. */
  readonly createdAt: number;
  readonly contentType: string;
  /** The name that the client sent. It is only ever shown, and never used as a path. */
  readonly fileName: string;
}

/** The metadata that is needed to clean up uploads. It is available even for an incomplete upload. */
export type UploadEntry = Pick<UploadInfo, 'id' | 'bytes' | 'createdAt'>;

/** Stores uploaded files. The content under an id never changes. */
export interface UploadStorage {
  /** Whether another process may add files too. */
  readonly isShared: boolean;
  /**
   * Lists this storage's own files for cleanup, including those that a crash has left incomplete. `find` may see more:
   * a sandbox also finds the files of the shared data.
   */
  list(): Promise<UploadEntry[]>;
  find(id: string): Promise<UploadInfo | undefined>;
  /** Returns `length` bytes from `start`, or undefined if the file has been removed. */
  read(id: string, start: number, length: number): Promise<Buffer | undefined>;
  /** Resolves once the file is stored, durably if possible. */
  add(info: UploadInfo, content: Buffer): Promise<void>;
  remove(id: string): Promise<void>;
}
