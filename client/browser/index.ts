/** What the package exports under the `browser` condition. Its types are those of `../index.ts`. */

export { VeridurError, verify } from '../verify.js';
export { connect } from './connect.js';
