import { defineConfig } from 'vitest/config';

export default defineConfig({ cacheDir: '../../build/vitest', test: { include: ['*.test.js'] } });
