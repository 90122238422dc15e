// The limit for any server on Node.js: one post by its id, with no router and no checks.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';

const [file, port] = process.argv.slice(2);
const { posts } = JSON.parse(readFileSync(file, 'utf8'));

createServer((req, res) => {
  res.setHeader('Content-Type', 'application/json');
  res.end(JSON.stringify(posts[req.url.slice('/posts/'.length) - 1]));
}).listen(Number(port), '127.0.0.1');
