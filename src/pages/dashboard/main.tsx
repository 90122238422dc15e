import { render } from 'preact';
import type { Site } from '../../modules/dashboard/site.js';
import { App } from './shell/app.js';

const root = document.getElementById('dashboard')!;

render(<App site={JSON.parse(root.dataset.site!) as Site} />, root);
