import { defineConfig } from '@playwright/test';

const PORT = 57_603;

export default defineConfig({
  fullyParallel: true,
  workers: 4,
  outputDir: '../../build/playwright',
  use: {
    baseURL: `http://127.0.0.1:${PORT}`,
    // Leave this out to use the browser from `npx playwright install`.
    launchOptions: { executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' },
  },
  // One server for all workers. In your own project, the command starts with `npx fake-server`.
  webServer: {
    command: `node ../../dist/main.js todos.json --serve public --Authentication:Cookie=session --quiet --host 127.0.0.1 --port ${PORT}`,
    cwd: '../todo',
    url: `http://127.0.0.1:${PORT}/health`,
    gracefulShutdown: { signal: 'SIGTERM', timeout: 5000 },
  },
});
