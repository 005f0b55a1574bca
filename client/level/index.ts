/** All that `veridur/level` exports. Whatever is added here must keep working in every later release. */

export { VeridurLevel, type VeridurLevelOptions } from './database.js';
