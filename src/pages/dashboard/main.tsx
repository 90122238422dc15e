import { render } from 'preact';
import type { SiteConfig } from '../../modules/dashboard/site-config.js';
import { App } from './shell/app.js';

const root = document.getElementById('dashboard')!;

render(<App site={JSON.parse(root.dataset.site!) as SiteConfig} />, root);
