// A page logs too little to gain from a cache.
export { writeJsonString as writeJsonMessage } from './json-text.js';

export class KnownMessages {
  find(): undefined {}
  offer(): void {}
}
