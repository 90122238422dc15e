// Code written for json-server needs these older versions. They are installed under aliases, which have no types.
declare module 'express4' {
  import express from 'express';
  export default express;
}

declare module 'path-to-regexp1' {
  export interface Token {
    readonly name: string | number;
    readonly prefix: string;
    readonly optional: boolean;
    readonly pattern: string;
  }
  const pathToRegexp: {
    (pattern: string, keys: { name: string | number }[]): RegExp;
    parse(pattern: string): (string | Token)[];
  };
  export default pathToRegexp;
}
