export * from '../../dist/json-server.js';
