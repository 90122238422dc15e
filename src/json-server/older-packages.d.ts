// What people wrote for json-server needs these versions. They are installed under other names, which have no types.
declare module 'express4' {
  import express from 'express';
  export default express;
}

declare module 'path-to-regexp1' {
  export default function pathToRegexp(pattern: string, keys: { name: string | number }[]): RegExp;
}
