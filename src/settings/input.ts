import type { SettingsDraft } from './definition.js';

/**
 * The settings as a user of the library writes them. This type has its own file because the build replaces the file's
 * `.d.ts` with one generated from the JSON Schema, so that the published types do not depend on zod.
 */
export type SettingsInput = SettingsDraft;
